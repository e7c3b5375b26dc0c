import { desc, eq, gte, sql } from "drizzle-orm";
import type { Client } from "pg";
import type { Clients } from "../clients.js";
import { drainFloor, joinFloor } from "../floors.js";
import { groups, openDrizzles, openKysely, openTypeOrm, users } from "../orms.js";
import { Group, JOIN, peopleSchema, toUserAndGroup, User } from "../people.js";
import { optional } from "../rowsplit.js";
import type { Contender, Workload } from "../workload.js";

const TEXT = `${JOIN} where u.age >= $1 order by u.created_at desc`;
const MINIMUM_AGE = 18;
const ROWS_PER_SAMPLE = 40_000;

/** No index gives its order, so the server sorts before it sends the first row. */
export function outerJoin(name: string, size: number, overTls = false): Workload {
  return {
    name,
    overTls,
    withPeak: size > ROWS_PER_SAMPLE,
    async job(clients, quick) {
      const length = quick ? size / 50 : size;
      const db = await clients.rowsplit();
      const run = () => db.queryAll(TEXT, [MINIMUM_AGE], [User, optional(Group)]);
      return {
        title: `sorted ${length.toLocaleString("en")}-row outer join of 15 columns`,
        schema: peopleSchema(length),
        length,
        repeats: quick ? 1 : Math.ceil(ROWS_PER_SAMPLE / length),
        contenders: [
          { library: "rowsplit", variant: "queryAll", run },
          ...(await drivers(clients)),
          ...(overTls ? [] : await builders(clients)),
          await drainFloor(clients, TEXT, [String(MINIMUM_AGE)]),
          ...(overTls ? [] : [joinFloor(run)]),
        ],
      };
    },
  };
}

async function drivers(clients: Clients): Promise<Contender[]> {
  const postgres = clients.postgres();
  const query = () =>
    postgres`select u.*, g.* from users u left join groups g on g.id = u.group_id where u.age >= ${MINIMUM_AGE} order by u.created_at desc`.values();
  const withPg = (client: Client) => async () => {
    const { rows } = await client.query({ name: "join", text: TEXT, values: [MINIMUM_AGE], rowMode: "array" });
    return rows.map(toUserAndGroup);
  };
  return [
    { library: "postgres.js", variant: "values, then map", run: async () => (await query()).map(toUserAndGroup) },
    {
      // Mapping each row as it arrives lets its array die young.
      library: "postgres.js",
      variant: "values, forEach",
      async run() {
        const rows: unknown[] = [];
        await query().forEach((row) => {
          rows.push(toUserAndGroup(row));
        });
        return rows;
      },
    },
    { library: "pg", variant: "array rows", run: withPg(await clients.pg()) },
    { library: "pg", variant: "array rows, pipeline: true", run: withPg(await clients.pg(true)) },
  ];
}

/** Each gives its own shape of result, and is not charged for turning that into tuples. */
async function builders(clients: Clients): Promise<Contender[]> {
  const kysely = openKysely(clients);
  const aliased = ["id", "name", "note", "budget", "created_at"].map((column) => `g.${column} as g_${column}` as const);
  const compiled = kysely
    .selectFrom("users as u")
    .leftJoin("groups as g", "g.id", "u.group_id")
    .selectAll("u")
    .select(aliased)
    .where("u.age", ">=", MINIMUM_AGE)
    .orderBy("u.created_at", "desc")
    .compile();
  const typeOrm = await openTypeOrm(clients);
  return [
    ...(await openDrizzles(clients)).map(({ driver, db }) => {
      const prepared = db
        .select()
        .from(users)
        .leftJoin(groups, eq(groups.id, users.groupId))
        .where(gte(users.age, sql.placeholder("age")))
        .orderBy(desc(users.createdAt))
        .prepare("join");
      return {
        library: "Drizzle",
        variant: `prepared, on ${driver}`,
        run: () => prepared.execute({ age: MINIMUM_AGE }),
        comparable: (row: { users: unknown; groups: unknown }) => [row.users, row.groups],
      };
    }),
    {
      library: "Kysely",
      variant: "compiled, aliased flat rows",
      run: async () => (await kysely.executeQuery(compiled)).rows,
      comparable: (row: object) => toUserAndGroup(Object.values(row)),
    },
    {
      library: "TypeORM",
      variant: "leftJoinAndSelect",
      run: () =>
        typeOrm
          .createQueryBuilder(User, "u")
          .leftJoinAndSelect("u.group", "g")
          .where("u.age >= :age", { age: MINIMUM_AGE })
          .orderBy("u.createdAt", "DESC")
          .getMany(),
      comparable: ({ group, ...user }: User & { group: unknown }) => [user, group],
    },
  ];
}
