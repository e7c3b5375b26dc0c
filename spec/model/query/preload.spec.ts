import { NoResultsError, TooManyResultsError } from "rowsplit";
import { from, insert, load, preload } from "rowsplit/model";
import { expect, it } from "vitest";
import { useDatabase } from "../../support/database.js";
import { failure } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";
import { Company, idsOf, Note, Order, User, useShop } from "../shop/index.js";
import { shopSchema } from "../shop/schema.js";

const { db, statements } = useShop();
const second = useDatabase(shopSchema);
const users = from(User).orderBy("id");

it("loads each kind of association, under the target's default scope", async () => {
  const rows = await users.preload("company").preload("profile").preload("reports").preload("suppliers").all(db());
  expect(
    rows.map((u) => [u.company?.id ?? u.company, u.profile?.bio ?? u.profile, idsOf(u.reports), idsOf(u.suppliers)]),
  ).toEqual([
    [1, "first", [2, 3], [2]],
    [1, null, [4], [1]],
    [null, null, [], []],
    [null, null, [], []],
  ]);
  expect(rows[0]!.sales).toBeUndefined();
  expect(idsOf((await from(Company).preload("suppliers").find(db(), 1)).suppliers)).toEqual([1, 2]);
});

it.each([1, 3000])("costs one statement for %i more parents", async (count) => {
  const added = await insert(
    db(),
    User,
    Array.from({ length: count }, (_, i) => ({ name: `user ${i}` })),
  );
  await insert(
    db(),
    Order,
    added.map(({ id }) => ({ id, total: id, buyerId: id, sellerId: 2 })),
  );
  statements.length = 0;
  const rows = await users
    .offset(4)
    .preload("sales")
    .preload("purchases", (orders) => orders.limit(3).preload("seller"))
    .all(db());
  expect(statements).toHaveLength(1);
  expect(rows.map(({ purchases }) => purchases.map(({ total, seller }) => [total, seller?.name]))).toEqual(
    added.map(({ id }) => [[id, "Bob"]]),
  );
});

const orders = from(Order);
it.each([
  ["a limit", orders.orderBy((o) => o.total.desc()).limit(2), [[2, 3], [4], []]],
  ["an offset", orders.orderBy("total").offset(1), [[3, 2], [], []]],
  ["criteria and a join", orders.innerJoin("seller").where((o, { seller }) => seller.age.lt(o.total)), [[2], [], []]],
  ["distinctOn", orders.distinctOn("sellerId").orderBy((o) => o.total.desc()), [[2, 3], [4], []]],
  ["a lock and a limit", orders.forUpdate().limit(1), [[1], [4], []]],
])("applies %s to each parent", async (_, refined, expected) => {
  expect(
    (await users.limit(3).preload("purchases", refined).all(db())).map(({ purchases }) => idsOf(purchases)),
  ).toEqual(expected);
});

it("adds a second preload of one association to the first", async () => {
  const ann = await users
    .preload("purchases", (q) => q.preload("buyer"))
    .preload("purchases", (q) => q.preload("seller"))
    .first(db());
  expect([ann.purchases[0]!.buyer.name, ann.purchases[0]!.seller?.name]).toEqual(["ann", "Bob"]);
});

it("refuses a required record that is missing, and several in place of one", async () => {
  await failure(db(), users.preload("requiredProfile").all(db()), NoResultsError, "User.requiredProfile");
  await failure(db(), users.preload("purchase").all(db()), TooManyResultsError, "User.purchase");
  expect(
    (await users.preload("purchase", (q) => q.orderBy((o) => o.total.desc()).limit(1)).first(db())).purchase?.id,
  ).toBe(2);
});

it("loads whichever member of a polymorphic association is set", async () => {
  const notes = from(Note).orderBy("id").preload("subject");
  expect((await notes.all(db())).map(({ subject }) => subject && [subject.constructor, subject.id])).toEqual([
    [User, 1],
    [Order, 4],
    null,
  ]);
  await db().exec("update notes set user_id = 1");
  await failure(db(), notes.all(db()), TooManyResultsError, "Note.subject");
});

it("loads into records at hand, or one association without touching the record", async () => {
  const [ann, bob] = await users.limit(2).all(db());
  expect(idsOf(await load(db(), ann!, "purchases", (q) => q.limit(1)))).toEqual([1]);
  expect(ann!.purchases).toBeUndefined();
  expect((await preload(db(), [ann!, bob!, ann!], "sales")).map(({ sales }) => idsOf(sales))).toEqual([
    [4],
    [1, 2],
    [4],
  ]);
  expect(await preload(db(), [] as User[], "sales")).toEqual([]);
});

it("preloads in a stream, even on a pool of one", async () => {
  const pool = openForTest(second.url, { maxPoolSize: 1 });
  await insert(
    pool,
    User,
    Array.from({ length: 1500 }, (_, i) => ({ name: `user ${i}`, managerId: 4 })),
  );
  let managed = 0;
  for await (const user of users.preload("manager").stream(pool)) managed += Number(user.manager?.name === "di");
  for await (const _ of users.preload("manager").stream(pool)) break;
  expect([managed, pool.stats.inUse]).toEqual([1500, 0]);
});
