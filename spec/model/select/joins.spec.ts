import { ArgumentError } from "rowsplit";
import { from } from "rowsplit/model";
import { expect, it } from "vitest";
import { Company, idsOf, Order, User, useShop } from "../shop/index.js";

const { db } = useShop();
const users = from(User).orderBy("id");

it.each([
  ["any match", users.whereHas("purchases"), [1, 2]],
  ["a function", users.whereHas("purchases", (orders) => orders.where((o) => o.total.gt(5))), [1]],
  ["a query", users.whereHas("sales", from(Order).where({ total: 5 })), [1]],
  ["the default scope", users.whereHas("company"), [1, 2]],
  ["its own table, nested", users.whereHas("reports", (reports) => reports.whereHas("reports")), [1]],
  ["through", users.whereHas("suppliers", (suppliers) => suppliers.where({ name: "Bob" })), [1]],
])("whereHas with %s repeats no record", async (_, query, ids) => {
  expect(idsOf(await query.all(db()))).toEqual(ids);
});

it.each([
  [
    "inner",
    users.innerJoin("company").withJoined("company"),
    [
      [1, 1],
      [2, 1],
    ],
  ],
  [
    "left",
    users.leftJoin("company").withJoined("company"),
    [
      [1, 1],
      [2, 1],
      [3, null],
      [4, null],
    ],
  ],
  [
    "right",
    users.rightJoin("company").withJoined("company"),
    [
      [1, 1],
      [2, 1],
      [null, 2],
    ],
  ],
  [
    "full",
    users.fullJoin("company").withJoined("company"),
    [
      [1, 1],
      [2, 1],
      [3, null],
      [4, null],
      [null, 2],
    ],
  ],
  [
    "scoped right",
    from(Company).rightJoin("users").withJoined("users"),
    [
      [null, 3],
      [null, 4],
      [1, 1],
      [1, 2],
    ],
  ],
  [
    "narrowed left",
    users
      .leftJoin("sales", (sales) => sales.where({ total: 30 }))
      .withJoined("sales")
      .limit(2),
    [
      [1, null],
      [2, 2],
    ],
  ],
  [
    "through",
    users.innerJoin("suppliers").withJoined("suppliers"),
    [
      [1, 2],
      [2, 1],
    ],
  ],
  [
    "self",
    users.withJoined("manager"),
    [
      [1, null],
      [2, 1],
      [3, 1],
      [4, 2],
    ],
  ],
  [
    "double",
    from(Order).withJoined("buyer").withJoined("seller").offset(2),
    [
      [3, 1, null],
      [4, 2, 1],
    ],
  ],
])("a %s join gives tuples", async (_, query, rows) => {
  expect((await query.all(db())).map(idsOf)).toEqual(rows);
  expect(idsOf(await query.last(db()))).toEqual(rows.at(-1));
  expect(await query.count(db())).toBe(rows.length);
});

it("keeps criteria on two joins to one table apart", async () => {
  const orders = from(Order)
    .innerJoin("buyer", (buyer) => buyer.where({ name: "Bob" }))
    .innerJoin("seller")
    .where((_, { buyer, seller }) => seller.age.gt(buyer.age));
  expect(idsOf(await orders.all(db()))).toEqual([4]);
});

it("finds records with no match", async () => {
  expect(
    idsOf(
      await users
        .leftJoin("purchases")
        .where((_, { purchases }) => purchases.id.isNull())
        .all(db()),
    ),
  ).toEqual([3, 4]);
});

it.each<[string, () => unknown]>([
  ['Did you mean "sales"?', () => users.innerJoin("sale" as never)],
  ["joined already", () => users.innerJoin("sales").leftJoin("sales")],
  ["criteria and joins only", () => users.whereHas("sales", (sales) => sales.limit(1))],
  ["a query on Order", () => users.whereHas("sales", users as never)],
])("refuses a bad join: %s", (message, build) => {
  expect(build).toThrow(ArgumentError);
  expect(build).toThrow(message);
});
