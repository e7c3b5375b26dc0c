import { Column, Embedded, MappingError, optional, PrimaryKey, RowsplitError, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";
import { instance } from "../../support/people.js";

const db = useConnection();

class Money {
  @Column(t.decimal) amount!: string;
  @Column() currencyCode!: string;
}

class Product {
  @PrimaryKey() id!: number;
  @Embedded(() => Money, { prefix: "price_" }) price!: Money;
  @Embedded(() => Money, { prefix: "sale_", nullable: true }) sale!: Money | null;
}

const money = (amount: string, currencyCode: string) => instance(Money, { amount, currencyCode });
const price = "9.50 as price_amount, 'EUR' as price_currency_code";
const noSale = "null::numeric as sale_amount, null as sale_currency_code";

it("builds nested instances from columns anywhere in the segment", async () => {
  const query =
    "select 9.50 as price_amount, 'USD' as sale_currency_code, 1 as id, 7.00 as sale_amount, 'EUR' as price_currency_code";
  expect(await db().queryOne(query, Product)).toStrictEqual(
    instance(Product, { id: 1, price: money("9.50", "EUR"), sale: money("7.00", "USD") }),
  );
});

it("gives null for a nullable object whose columns are all NULL", async () => {
  expect(await db().queryOne(`select 1 as id, ${price}, ${noSale}, 5`, [Product, t.int])).toEqual([
    { id: 1, price: money("9.50", "EUR"), sale: null },
    5,
  ]);
});

it("builds nothing inside an absent owner", async () => {
  const query = `select null::int as id, null::numeric as price_amount, null as price_currency_code, ${noSale}`;
  expect(await db().queryOne(query, optional(Product))).toBeNull();
});

it("nests, joining the prefixes, and needs no prefix", async () => {
  class Line {
    @Embedded(() => Money, { prefix: "net_" }) net!: Money;
  }
  class Order {
    @Embedded(() => Line, { prefix: "first_" }) first!: Line;
    @Embedded(() => Money) total!: Money;
  }
  const query =
    "select 1.0 as first_net_amount, 'EUR' as first_net_currency_code, 2.0 as amount, 'USD' as currency_code";
  expect(await db().queryOne(query, Order)).toEqual({
    first: { net: money("1.0", "EUR") },
    total: money("2.0", "USD"),
  });
});

it.each([
  ["a missing column", `9.50 as price_amount, ${noSale}`, "price_currency_code"],
  [
    "a required object that is all NULL",
    `null::numeric as price_amount, null as price_currency_code, ${noSale}`,
    "price_amount",
  ],
  [
    "a nullable object that is half NULL",
    `${price}, 1.0 as sale_amount, null as sale_currency_code`,
    "sale_currency_code",
  ],
])("refuses %s", async (_, list, column) => {
  await failure(db(), db().queryOne(`select 1 as id, ${list}`, Product), MappingError, column);
});

it("refuses a class that embeds itself", async () => {
  class Chain {
    @Column() id!: number;
    @Embedded(() => Chain, { prefix: "next_", nullable: true }) next!: Chain | null;
  }
  await failure(db(), db().queryOne("select 1 as id", Chain), RowsplitError, "Chain");
});
