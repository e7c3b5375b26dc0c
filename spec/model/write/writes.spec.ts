import { ArgumentError, ConstraintError, NoResultsError, QueryError, type Session, sql, t } from "rowsplit";
import { destroy, from, insert, reload, truncateAll, update, upsert } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { useDatabase } from "../../support/database.js";
import { failure } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";
import { Adult, Company, idsOf, Note, Order, User, useShop } from "../shop/index.js";
import { shopSchema } from "../shop/schema.js";

const { db, statements } = useShop();
const second = useDatabase(shopSchema);
const users = from(User);

describe("one record", () => {
  it("is inserted with a generated key and timestamps, whatever the TimeZone", async () => {
    const before = Date.now();
    const user = await insert(db(), User, { name: "eve", age: undefined });
    expect(user).toBeInstanceOf(User);
    expect(user).toMatchObject({ name: "eve", age: null, updatedAt: user.createdAt });
    expect(user.id).toBeGreaterThanOrEqual(100);
    expect(user.createdAt.getTime()).toBeGreaterThanOrEqual(before);
    expect(statements[0]).toMatch(
      /^insert into "users" \("created_at", "updated_at", "name"\) values \(\$1, \$2, \$3\) returning/,
    );
  });

  it("is updated in the given fields only, into a fresh instance", async () => {
    const stale = await users.find(db(), 1);
    await update(db(), stale, { age: sql`age + ${1}` });
    const fresh = await update(db(), stale, { name: "anne", companyId: null, age: undefined });
    expect(fresh).toMatchObject({ name: "anne", age: 41, companyId: null, createdAt: stale.createdAt });
    expect(fresh.updatedAt.getTime()).toBeGreaterThan(stale.updatedAt.getTime());
    expect([stale.name, await reload(db(), stale), await update(db(), stale, {})]).toEqual(["ann", fresh, fresh]);
  });

  it("is destroyed, after which writes to it give NoResultsError", async () => {
    const cy = await users.find(db(), 3);
    expect(await destroy(db(), cy)).toEqual(cy);
    await failure(db(), update(db(), cy, { age: 1 }), NoResultsError, "User");
    await failure(db(), destroy(db(), cy), NoResultsError);
    await failure(db(), reload(db(), cy), NoResultsError);
    expect(await users.count(db())).toBe(3);
  });

  it("is written outside its default scope", async () => {
    expect((await update(db(), await from(Company).unscoped().find(db(), 3), { name: "back" })).name).toBe("back");
  });

  it.each<[string, () => Promise<unknown>]>([
    ["User.id is undefined", () => update(db(), new User(), { age: 1 })],
    ["User.id is undefined", () => destroy(db(), new User())],
    ["instance of a model", async () => destroy(db(), { ...(await users.first(db())) })],
    ["Adult has none", async () => reload(db(), await from(Adult).first(db()))],
    ["is a view", () => insert(db(), Adult, { name: "x" })],
    ['no column "sales"', () => insert(db(), User, { name: "x", sales: [] } as never)],
    ["not nullable", () => insert(db(), User, { name: null as never })],
    ["must be a session", () => insert(User as never, User, { name: "x" })],
    ["{ on }", () => upsert(db(), User, { name: "x" })],
    ["nothing to change", () => users.updateAll(db(), { age: undefined })],
    ["narrowed", () => users.limit(1).truncate(db())],
    ["unscoped()", () => from(Company).truncate(db())],
    ['Did you mean "notes"?', () => truncateAll(db(), { except: ["note"] })],
  ])("refuses a bad write: %s", async (message, write) => {
    await failure(db(), write(), ArgumentError, message);
    expect(await users.count(db())).toBe(4);
  });
});

it.each<[object, (tx: Session) => Promise<unknown>]>([
  [{ kind: "unique", constraint: "users_name_key", columns: ["name"] }, (tx) => insert(tx, User, { name: "ann" })],
  [
    { kind: "foreignKey", constraint: "users_company_id_fkey", columns: ["company_id"] },
    (tx) => insert(tx, User, { name: "x", companyId: 9 }),
  ],
  [{ kind: "foreignKey", table: "users", columns: ["id"] }, (tx) => from(Company).deleteAll(tx)],
  [{ kind: "notNull", columns: ["name"] }, (tx) => insert(tx, User, {} as never)],
  [{ kind: "check", constraint: "users_age_check", columns: [] }, (tx) => users.updateAll(tx, { age: -1 })],
  [
    { kind: "unique", columns: ['a, "b"', "COALESCE(c, ', '::text)"] },
    (tx) =>
      tx.script(
        `create table odd ("a, ""b""" int, c text); create unique index on odd ("a, ""b""", coalesce(c, ', ')); insert into odd values (1), (1)`,
      ),
  ],
  [
    { kind: "exclusion", columns: ["during"] },
    (tx) =>
      tx.script(
        "create table slots (during int4range, exclude using gist (during with &&)); insert into slots values ('[1,3)'), ('[2,4)')",
      ),
  ],
])("tells a broken constraint apart: %j", async (expected, write) => {
  const error = await failure(db(), db().transaction(write), ConstraintError);
  expect(error).toBeInstanceOf(QueryError);
  expect(error).toMatchObject(expected);
});

describe("lists", () => {
  it.each([
    ["the same fields", (id: number) => ({ id, total: id, buyerId: 1, sellerId: 2 })],
    ["differing fields", (id: number) => ({ id, total: id, buyerId: 1, ...(id % 2 && { sellerId: 2 }) })],
  ])("of 20,000 rows with %s are stored in order, all or nothing", async (_, make) => {
    const pool = openForTest(second.url);
    await from(Order).truncate(pool);
    const rows = Array.from({ length: 20_000 }, (_, i) => make(20_000 - i));
    await failure(pool, insert(pool, Order, [...rows, make(1)]), ConstraintError);
    expect(await from(Order).count(pool)).toBe(0);
    expect((await insert(pool, Order, rows)).map(({ id, sellerId }) => [id, sellerId])).toEqual(
      rows.map(({ id, sellerId }) => [id, sellerId ?? null]),
    );
    expect(await from(Order).count(pool)).toBe(20_000);
  });

  it("may be empty, and leave an omitted column to its database default", async () => {
    expect([await insert(db(), User, []), await upsert(db(), User, []), statements]).toEqual([[], [], []]);
    const companies = await insert(db(), Company, [
      { id: 7, name: "a" },
      { id: 8, name: "b", closed: true },
    ]);
    expect(companies.map(({ closed }) => closed)).toEqual([false, true]);
  });
});

describe("upsert", () => {
  it("updates only what each row gives, and keeps the key and createdAt", async () => {
    const ann = await users.find(db(), 1);
    const rows = await upsert(
      db(),
      User,
      [{ name: "ann", id: 50, age: 41 }, { name: "Bob", companyId: null }, { name: "eve" }],
      { on: "name" },
    );
    expect(rows).toMatchObject([
      { id: 1, age: 41, companyId: 1, createdAt: ann.createdAt },
      { id: 2, age: 17, companyId: null },
      { name: "eve" },
    ]);
    expect(rows[0]!.updatedAt).not.toEqual(ann.updatedAt);
    expect(await upsert(db(), Note, { id: 1 })).toMatchObject({ id: 1, userId: 1 });
  });

  it("gives one row and no error when run concurrently", async () => {
    const pool = openForTest(second.url, { initialPoolSize: 4 });
    await Promise.all(
      Array.from({ length: 40 }, (_, i) => upsert(pool, User, { name: `racer ${i >> 2}`, age: i }, { on: "name" })),
    );
    expect(await users.where((u) => u.name.like("racer%")).count(pool)).toBe(10);
  });
});

describe("many rows", () => {
  const orders = from(Order);
  it.each([
    ["criteria", orders.where({ buyerId: 1 })],
    ["a join", orders.innerJoin("seller", (seller) => seller.where({ name: "Bob" }))],
    [
      "order, limit and offset",
      orders
        .orderBy((o) => o.total.desc())
        .limit(2)
        .offset(1),
    ],
    [
      "a join, its order and a limit",
      orders
        .leftJoin("seller")
        .orderBy((_, { seller }) => seller.age.desc())
        .limit(2),
    ],
    ["distinctOn", orders.distinctOn("buyerId").orderBy("total")],
    ["distinct", orders.innerJoin("buyer").distinct().offset(1)],
    ["none", orders.none()],
  ])("with %s, updateAll and deleteAll take exactly the rows of all", async (_, query) => {
    const ids = idsOf(await query.all(db())).sort();
    const attempt = await db().beginTransaction();
    expect(await query.updateAll(attempt, (o) => ({ total: sql`-${o.total}` }))).toBe(ids.length);
    expect(await attempt.queryAll("select id from orders where total < 0 order by id", t.int)).toEqual(ids);
    await attempt.rollback();
    expect(await query.deleteAll(db())).toBe(ids.length);
    expect(idsOf(await orders.orderBy("id").all(db()))).toEqual([1, 2, 3, 4].filter((id) => !ids.includes(id)));
  });

  it("truncate and truncateAll empty tables", async () => {
    await users.truncate(db(), { cascade: true, restartIdentity: true });
    expect([await orders.count(db()), (await insert(db(), User, { name: "eve" })).id]).toEqual([0, 100]);
    await truncateAll(db(), { except: ["notes"] });
    expect([await users.count(db()), await from(Company).unscoped().count(db()), await from(Note).count(db())]).toEqual(
      [0, 0, 3],
    );
  });
});
