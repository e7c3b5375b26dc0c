import { ArgumentError, NoResultsError, sql } from "rowsplit";
import { from } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { Adult, Company, idsOf, Order, User, useShop } from "../shop/index.js";

const { db, statements } = useShop();
const users = from(User);
const ids = async (query: { all(session: ReturnType<typeof db>): Promise<{ id: number }[]> }) =>
  idsOf(await query.all(db()));

describe("running", () => {
  it("gives instances, by key when there is no order", async () => {
    const found = [
      await users.first(db()),
      await users.last(db()),
      await users.find(db(), 2),
      await users.findOrNull(db(), 3),
    ];
    expect(idsOf(found)).toEqual([1, 4, 2, 3]);
    expect(found[0]!.initial).toBe("a");
    expect([await users.exists(db()), await users.isEmpty(db())]).toEqual([true, false]);
  });

  it("throws or gives null when nothing matches", async () => {
    const none = users.none().resetWhere();
    for (const work of [none.first(db()), none.last(db()), users.where({ age: 17 }).find(db(), 1)].map((call) =>
      failure(db(), call, NoResultsError, "User"),
    ))
      await work;
    expect(await Promise.all([none.firstOrNull(db()), none.lastOrNull(db()), none.findOrNull(db(), 1)])).toEqual([
      null,
      null,
      null,
    ]);
    expect([await none.exists(db()), await none.isEmpty(db())]).toEqual([false, true]);
    await failure(db(), users.find(db(), undefined as never), ArgumentError, "undefined");
    await failure(db(), users.find(db(), {}), ArgumentError, "{ id }");
  });

  it("streams", async () => {
    const seen = [];
    for await (const user of users.orderBy((u) => u.id.desc()).stream(db())) seen.push(user);
    expect(idsOf(seen)).toEqual([4, 3, 2, 1]);
  });

  it("reads a view, which has no key", async () => {
    expect([await from(Adult).count(db()), (await from(Adult).last(db())).name]).toEqual([2, "di"]);
  });
});

describe("shape", () => {
  it.each([
    ["two columns", users.orderBy((u) => [u.companyId, u.age.desc()]), [1, 2, 4, 3]],
    ["nulls first", users.orderBy((u) => u.age.asc({ nulls: "first" })), [3, 2, 4, 1]],
    ["nulls last", users.orderBy((u) => u.age.desc({ nulls: "last" })), [1, 4, 2, 3]],
    ["a raw order", users.orderBy((u) => sql`${u.id} % ${2} desc`), [1, 3, 2, 4]],
    ["limit and offset", users.orderBy("age").limit(2).offset(1), [4, 1]],
    ["a page", users.paginate(2, 3), [4]],
    ["distinctOn", users.distinctOn("companyId").orderBy("age"), [2, 4, 3]],
    [
      "distinctOn a function",
      users.distinctOn((u) => u.createdAt.asDate()).orderBy((u) => [u.createdAt.asDate().desc(), u.age]),
      [2],
    ],
    ["distinct", users.innerJoin("purchases").distinct().orderBy("id"), [1, 2]],
    [
      "groupBy",
      users
        .leftJoin("sales")
        .groupBy("id")
        .orderBy((_, { sales }) => sql`count(${sales.id}) desc`),
      [2, 1, 3, 4],
    ],
    [
      "resets",
      users.orderBy("age").limit(1).offset(1).resetOrder().resetLimit().resetOffset().orderBy("id"),
      [1, 2, 3, 4],
    ],
    [
      "resetWhere of a column",
      users
        .where((u) => u.age.gt(99).and(u.companyId.eq(1)))
        .resetWhere("age")
        .orderBy("id"),
      [1, 2],
    ],
  ])("with %s, first, last and count agree with all", async (_, query, expected) => {
    expect(await ids(query)).toEqual(expected);
    expect([(await query.first(db())).id, (await query.last(db())).id]).toEqual([expected[0], expected.at(-1)]);
    expect(await query.count(db())).toBe(expected.length);
  });

  it("orders at random", async () => {
    await db().exec("select setseed(0.5)");
    const orders = new Set<string>();
    for (let i = 0; i < 8; i++) orders.add(String(await ids(users.orderBy("id").randomOrder())));
    expect(orders.size).toBeGreaterThan(3);
  });

  it("locks only the model's rows", async () => {
    await users.leftJoin("company").forUpdate({ skipLocked: true }).find(db(), 2);
    expect(statements[0]).toMatch(/ for update of "users" skip locked$/);
    expect(await ids(users.where(sql`users.xmax::text = pg_current_xact_id()::xid::text`))).toEqual([2]);
  });
});

describe("aggregates", () => {
  const of = (query: typeof users) =>
    Promise.all([
      query.sum(db(), "age"),
      query.average(db(), (u) => u.age),
      query.min(db(), "age"),
      query.max(db(), "name"),
    ]);

  it("are over the rows of all, and null on none", async () => {
    expect(await of(users)).toEqual([87, 29, 17, "di"]);
    expect(await of(users.limit(2))).toEqual([57, 28.5, 17, "ann"]);
    expect(await of(users.none())).toEqual([null, null, null, null]);
    expect(await users.innerJoin("purchases").distinct().sum(db(), "age")).toBe(57);
  });

  it("count groups", async () => {
    expect(await users.groupBy("companyId").groupCount(db())).toEqual([
      { key: 1, count: 2 },
      { key: 3, count: 1 },
      { key: null, count: 1 },
    ]);
    const byTwo = from(Order)
      .innerJoin("buyer")
      .groupBy((o, { buyer }) => [buyer.name.lower(), o.sellerId]);
    expect(await byTwo.limit(1).groupCount(db())).toEqual([{ key: ["ann", 2], count: 2 }]);
    expect(await byTwo.count(db())).toBe(3);
  });
});

describe("scopes", () => {
  const scoped = users.scopes({
    employed: (q) => q.where((u) => u.companyId.isNotNull()),
    olderThan: (q, age: number) => q.where((u) => u.age.gt(age)),
  });

  it("chain with each other and with the built-ins", async () => {
    expect(await ids(scoped.orderBy("id").employed().preload("company").olderThan(20).limit(5))).toEqual([1, 4]);
    expect(() => users.scopes({ limit: (q) => q })).toThrow(ArgumentError);
  });

  it("hold against a later or", async () => {
    expect(await ids(scoped.employed().where((u) => u.id.eq(3).or(u.id.eq(4))))).toEqual([4]);
    expect(await ids(from(Company).where(sql`id = 3 or id = 1`))).toEqual([1]);
  });

  it("apply by default until unscoped()", async () => {
    expect(await ids(from(Company).resetWhere())).toEqual([2, 1]);
    expect(await ids(from(Company).orderBy("id"))).toEqual([1, 2]);
    expect(await from(Company).findOrNull(db(), 3)).toBeNull();
    expect(await from(Company).unscoped().count(db())).toBe(3);
  });
});
