import { ArgumentError, Column, PrimaryKey, sql, t } from "rowsplit";
import { from, Table, View } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { idsOf, Order, User, useShop } from "../shop/index.js";
import { shopSchema } from "../shop/schema.js";

const { db } = useShop(`${shopSchema}
  create table items (id int primary key, kind text, cents int, heat int, big int8, took interval, ok bool, doc json, docs json[]);
  insert into items values
    (1, 'a', 10, 283, 9007199254740993, '1 hour', true, '{"a": 1}', array['1'::json]),
    (2, 'a', 20, 293, 2, '2 hours', false, '{"a": 1}', null),
    (3, 'b', null, null, null, null, null, null, null);
  create domain place as point;
  create view shapes as select * from (values
    (10, '<a/>'::xml, '(1,1)'::place), (2, '<b/>', '(2,2)'), (2, '<b/>', '(1,2)'), (null, null, null)) v (n, body, at);
  create table moments (id int primary key, plain timestamp, zoned timestamptz, day date);
`);
const users = from(User);

@Table()
class Item {
  @PrimaryKey() id!: number;
  @Column() kind!: string;
  @Column({
    key: "cents",
    nullable: true,
    converter: t.custom(t.int, { decode: (c) => c / 100, encode: (u) => u * 100 }),
  })
  price!: number | null;
  @Column({ nullable: true, converter: t.custom(t.int, { decode: (k) => k - 273, encode: (c) => c + 273 }) })
  heat!: number | null;
  @Column({ nullable: true, converter: t.bigint }) big!: bigint | null;
  @Column({ nullable: true }) took!: string | null;
  @Column({ nullable: true }) ok!: boolean | null;
  @Column({ nullable: true, converter: t.json<{ a: number }>() }) doc!: { a: number } | null;
  @Column({ nullable: true, converter: t.array(t.json<number>()) }) docs!: number[] | null;
}
const items = from(Item);

describe("aggregates", () => {
  it("are of converted values, and of intervals", async () => {
    const totals = (["price", "heat", "took"] as const).flatMap((c) => [items.sum(db(), c), items.average(db(), c)]);
    expect(await Promise.all(totals)).toEqual([0.3, 0.15, 30, 15, "03:00:00", "01:30:00"]);
    expect([await items.none().sum(db(), "price"), await items.none().sum(db(), "took")]).toEqual([null, null]);
  });

  it("stay exact through a converter, which must give numbers", async () => {
    @Table("items")
    class Priced {
      @Column(t.custom(t.int, { decode: (c) => (-c / 100).toFixed(2), encode: Number })) cents!: string;
      @Column(t.custom(t.bigint, { decode: (n) => n * 2n, encode: (n) => n / 2n })) big!: bigint;
      @Column(t.custom(t.int, { decode: (k) => `${k} K`, encode: Number.parseInt })) heat!: string;
    }
    const priced = from(Priced);
    const totals = (["cents", "big"] as const).flatMap((c) => [priced.sum(db(), c), priced.average(db(), c)]);
    expect(await Promise.all(totals)).toEqual([
      "-0.30",
      "-0.1500000000000000",
      18014398509481990n,
      "9007199254740995.0000000000000000",
    ]);
    await failure(db(), priced.sum(db(), "heat"), ArgumentError, "Priced.heat");
  });

  it("come several at once for each group", async () => {
    const groups = await items.groupBy("kind").groupAggregate(db(), {
      price: { sum: "price" },
      big: { sum: "big" },
      took: { average: "took" },
      mean: { average: (i) => i.id },
      all: { min: "ok" },
      any: { max: "ok" },
      top: { max: "price" },
    });
    expect(groups).toEqual([
      {
        key: "a",
        count: 2,
        price: 0.3,
        big: 9007199254740995n,
        took: "01:30:00",
        mean: 1.5,
        all: false,
        any: true,
        top: 0.2,
      },
      { key: "b", count: 1, price: null, big: null, took: null, mean: 3, all: null, any: null, top: null },
    ]);
    for (const [aggregates, mention] of [
      [{ x: { total: "id" } }, "one of sum"],
      [{ count: { sum: "id" } }, "another name"],
      [{ x: { sum: "idd" } }, '"idd"'],
    ] as const)
      await failure(db(), items.groupBy("kind").groupAggregate(db(), aggregates as never), ArgumentError, mention);
    await failure(db(), items.distinct().groupBy("kind").groupAggregate(db(), {}), ArgumentError, "distinct()");
  });

  it("group by both of two groupBy calls", async () => {
    const query = from(Order)
      .innerJoin("buyer")
      .groupBy((_, { buyer }) => buyer.age)
      .groupBy("sellerId");
    expect(await query.groupAggregate(db(), { spent: { sum: "total" } })).toEqual([
      { key: [17, 1], count: 1, spent: 5 },
      { key: [40, 2], count: 2, spent: 40 },
      { key: [40, null], count: 1, spent: 20 },
    ]);
  });
});

it("keeps whereHas through resetWhere of a column", async () => {
  expect(idsOf(await users.whereHas("sales").where({ id: 1 }).resetWhere("id").orderBy("id").all(db()))).toEqual([
    1, 2,
  ]);
});

it("finds exactly the records of all", async () => {
  for (const query of [
    users.paginate(2, 2),
    users.limit(1),
    users.offset(3).forUpdate(),
    users.distinctOn("companyId"),
  ]) {
    const all = await query.all(db());
    for (const id of [1, 2, 3, 4])
      expect(await query.findOrNull(db(), id)).toEqual(all.find((u) => u.id === id) ?? null);
  }
  expect(idsOf(await users.withJoined("purchases").paginate(2, 2).find(db(), 1))).toEqual([1, 3]);
});

it("replaces a random order with the next one", async () => {
  expect(users.randomOrder().orderBy("age").toSql()).toEqual(users.orderBy("age").toSql());
});

it("selects a column in the query's order", async () => {
  const ages = users.innerJoin("purchases").orderBy("age");
  const both = sql`select array${ages.select("age")}, array(${ages.distinct().select("age")})`;
  expect(await db().queryOne(both, [t.array(t.int), t.array(t.int)])).toEqual([
    [17, 40, 40, 40],
    [17, 40],
  ]);
});

it("takes distinct rows with json", async () => {
  expect(await items.distinct().orderBy("id").all(db())).toEqual(await items.orderBy("id").all(db()));
  expect([await items.distinct().count(db()), (await items.distinct().last(db())).id]).toEqual([3, 3]);
});

it("slices a keyless view whose columns have no order", async () => {
  @View()
  class Shape {
    @Column({ nullable: true }) n!: number | null;
    @Column({ nullable: true }) body!: string | null;
    @Column({ nullable: true }) at!: string | null;
  }
  expect((await from(Shape).limit(4).all(db())).map(({ at }) => at)).toEqual(["(1,2)", "(2,2)", "(1,1)", null]);
  expect([(await from(Shape).first(db())).n, (await from(Shape).last(db())).n]).toEqual([2, null]);
});

it.each(["0001-01-01", "1969-12-31", "2300-12-31", "9999-12-31", "294000-12-31"])(
  "keeps the ends of %s in it",
  async (day) => {
    @Table()
    class Moment {
      @PrimaryKey() id!: number;
      @Column() plain!: Date;
      @Column() zoned!: Date;
      @Column() day!: string;
    }
    const [first, last] = [`${day} 00:00:00+00`, `${day} 23:59:59.999999+00`];
    await db().exec(
      sql`insert into moments values (1, ${first}, ${first}, ${day}), (2, ${last}, ${last}, ${day}), (3, 'infinity', 'infinity', 'infinity')`,
    );
    for (const column of ["plain", "zoned", "day"] as const) {
      const sameDay = from(Moment).where((m) => m[column].asDate().eq(day));
      expect(await sameDay.count(db())).toBe(2);
      expect(await sameDay.max(db(), (m) => m[column].extract("microseconds"))).toBe(column === "day" ? 0 : 59_999_999);
    }
  },
);
