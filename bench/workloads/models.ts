import { and, asc, desc, eq, gte, lte, sql } from "drizzle-orm";
import type { Clients } from "../clients.js";
import { groups, openDrizzles, posts, users } from "../orms.js";
import { Post, peopleSchema, postsSchema, Team, User } from "../people.js";
import { from, insert } from "../rowsplit.js";
import { type Contender, inLoops, times, type Workload } from "../workload.js";

// Our queries are built anew on every call, as in a request handler. Drizzle's are prepared once, where it can.

type Drizzle = Awaited<ReturnType<typeof openDrizzles>>[number]["db"];

const USERS = 10_000;
const SCHEMA = `${peopleSchema(USERS)}; ${postsSchema(USERS)}; create index on users (group_id); analyze`;

async function drizzles(
  clients: Clients,
  variant: string,
  make: (db: Drizzle) => Contender["run"],
): Promise<Contender[]> {
  return (await openDrizzles(clients)).map(({ driver, db }) => ({
    library: "Drizzle",
    variant: `${variant}, on ${driver}`,
    run: make(db),
  }));
}

export const modelFind: Workload = {
  name: "model-find",
  withPeak: true,
  async job(clients, quick) {
    const length = quick ? 100 : 2500;
    const db = await clients.rowsplit();
    return {
      title: `models: ${length.toLocaleString("en")} finds by key`,
      schema: SCHEMA,
      length,
      repeats: 1,
      contenders: [
        { library: "rowsplit", variant: "find", run: () => inLoops(length, 1, (i) => from(User).find(db, i + 1)) },
        ...(await drizzles(clients, "prepared", (drizzle) => {
          const find = drizzle
            .select()
            .from(users)
            .where(eq(users.id, sql.placeholder("id")))
            .prepare("find");
          return () => inLoops(length, 1, async (i) => (await find.execute({ id: i + 1 }))[0]);
        })),
      ],
    };
  },
};

export const modelList: Workload = {
  name: "model-list",
  async job(clients, quick) {
    const length = 500;
    const db = await clients.rowsplit();
    const text = "select * from users where age >= $1 and id <= $2 order by id desc limit $3";
    return {
      title: `models: a filtered, ordered list of ${length}`,
      schema: SCHEMA,
      length,
      repeats: quick ? 1 : 150,
      contenders: [
        {
          library: "rowsplit",
          variant: "from().where().all()",
          run: () =>
            from(User)
              .where((u) => u.age.gte(30).and(u.id.lte(9000)))
              .orderBy((u) => u.id.desc())
              .limit(length)
              .all(db),
        },
        { library: "rowsplit, own SQL", variant: "queryAll", run: () => db.queryAll(text, [30, 9000, length], User) },
        ...(await drizzles(clients, "prepared", (drizzle) => {
          const filter = and(gte(users.age, sql.placeholder("age")), lte(users.id, sql.placeholder("id")));
          const list = drizzle
            .select()
            .from(users)
            .where(filter)
            .orderBy(desc(users.id))
            .limit(sql.placeholder("limit"))
            .prepare("list");
          return () => list.execute({ age: 30, id: 9000, limit: length });
        })),
      ],
    };
  },
};

export const modelPreload: Workload = {
  name: "model-preload",
  async job(clients, quick) {
    const length = 10;
    const db = await clients.rowsplit();
    const run = () =>
      from(Team)
        .where((g) => g.id.lte(length))
        .orderBy("id")
        .preload("users", (members) => members.preload("posts"))
        .all(db);
    return {
      title: "models: 10 groups with 800 users with 2,400 posts",
      schema: SCHEMA,
      length,
      repeats: quick ? 1 : 12,
      contenders: [
        { library: "rowsplit", variant: "preload", run },
        ...(await drizzles(clients, "prepared findMany", (drizzle) => {
          const query = drizzle.query.groups
            .findMany({
              where: lte(groups.id, sql.placeholder("id")),
              orderBy: asc(groups.id),
              with: { users: { orderBy: asc(users.id), with: { posts: { orderBy: asc(posts.id) } } } },
            })
            .prepare("preload");
          return () => query.execute({ id: length });
        })),
      ],
    };
  },
};

export const modelInsert: Workload = {
  name: "model-insert",
  withPeak: true,
  async job(clients, quick) {
    const length = quick ? 200 : 10_000;
    const db = await clients.rowsplit();
    const rows = times(length, (i) => ({
      id: i,
      userId: i % 100,
      title: `Über Beitrag ${i}`,
      createdAt: new Date(1.7e12 + i * 1000),
    }));
    return {
      title: `models: inserting ${length.toLocaleString("en")} rows and reading them back`,
      schema: postsSchema(0),
      length,
      repeats: 1,
      reset: () => db.exec("delete from posts").then(() => db.exec("vacuum posts")),
      contenders: [
        { library: "rowsplit", variant: "insert", run: () => insert(db, Post, rows) },
        ...(await drizzles(
          clients,
          "values().returning()",
          (drizzle) => async () => await drizzle.insert(posts).values(rows).returning(),
        )),
      ],
    };
  },
};
