import { ArgumentError, type Sql, sql, t } from "rowsplit";
import { type Columns, from, fromText } from "rowsplit/model";
import { expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { idsOf, User, useShop } from "../shop/index.js";

const { db } = useShop();
const users = from(User).orderBy("id");
const MOMENT = new Date("2024-03-01T23:30:15.500Z");
const ALL = [1, 2, 3, 4];

const criteria: [(u: Columns<User>) => Sql, number[]][] = [
  [(u) => u.age.eq(30), [4]],
  [(u) => u.age.eq(null), [3]],
  [(u) => u.age.not.eq(null), [1, 2, 4]],
  [(u) => u.age.not.eq(30), [1, 2]],
  [(u) => u.age.not.not.eq(30), [4]],
  [(u) => u.age.gt(30), [1]],
  [(u) => u.age.gte(30), [1, 4]],
  [(u) => u.age.lt(30), [2]],
  [(u) => u.age.lte(30), [2, 4]],
  [(u) => u.age.between(17, 30), [2, 4]],
  [(u) => u.age.in([17, 40]), [1, 2]],
  [(u) => u.age.in([17, null]), [2, 3]],
  [(u) => u.age.not.in([17, null]), [1, 4]],
  [(u) => u.age.in([]), []],
  [(u) => u.age.not.in([]), ALL],
  [(u) => u.id.in(Array.from({ length: 70_000 }, (_, i) => i + 3)), [3, 4]],
  [(u) => u.age.isNull(), [3]],
  [(u) => u.age.isNotNull(), [1, 2, 4]],
  [(u) => u.name.like("b%"), []],
  [(u) => u.name.ilike("b%"), [2]],
  [(u) => u.name.lower().eq("bob"), [2]],
  [(u) => u.name.not.upper().trim().in(["CY", "DI"]), [1, 2]],
  [(u) => u.name.eq("x' or true --\\"), []],
  [(u) => u.companyId.eq(u.managerId), [2]],
  [(u) => u.id.eq(1).or(u.id.eq(2)).and(u.age.lt(18)), [2]],
  [(u) => u.id.eq(1).or(u.id.eq(2)).not(), [3, 4]],
  [(u) => u.age.gt(20).and(sql`${u.id} = ${2} or ${u.id} = ${4} -- a comment`), [4]],
  [(u) => u.createdAt.eq(MOMENT).and(u.updatedAt.eq(MOMENT)), ALL],
  [(u) => u.createdAt.asDate().eq("2024-03-01").and(u.updatedAt.asDate().eq("2024-03-01")), ALL],
  [(u) => u.age.gte(fromText(" 30 ")), [1, 4]],
  [(u) => u.id.in([fromText("2"), 3]), [2, 3]],
];

it.each(criteria.map(([criterion, ids]) => [String(criterion).slice(7), criterion, ids] as const))(
  "%s gives its rows, also from toSql and toPreparedSql",
  async (_, criterion, ids) => {
    const query = users.where(criterion);
    const rows = await query.all(db());
    expect(idsOf(rows)).toEqual(ids);
    expect(await db().queryAll(query.toSql().text, query.toSql().values, User)).toEqual(rows);
    expect(await db().queryAll(query.toPreparedSql(), User)).toEqual(rows);
  },
);

it("quotes names, binds values and parenthesises conditions", () => {
  const { text, values } = from(User)
    .where((u) => u.age.gt(1).or(u.name.eq("x")))
    .where({ id: 2 })
    .limit(3)
    .toSql();
  expect(text.slice(text.indexOf(" from "))).toBe(
    ' from "users" where (("users"."age" > $1) or ("users"."name" = $2)) and ("users"."id" = $3) order by "users"."id" limit $4',
  );
  expect(values).toEqual([1, "x", 2, 3]);
});

it.each([
  "century",
  "day",
  "decade",
  "dow",
  "doy",
  "epoch",
  "hour",
  "isodow",
  "isoyear",
  "julian",
  "microseconds",
  "millennium",
  "milliseconds",
  "minute",
  "month",
  "quarter",
  "second",
  "timezone",
  "timezone_hour",
  "timezone_minute",
  "week",
  "year",
] as const)("extracts %s as the server does in UTC, under any TimeZone", async (unit) => {
  const found = [
    await users.max(db(), (u) => u.createdAt.extract(unit)),
    await users.max(db(), (u) => u.updatedAt.extract(unit)),
  ];
  await db().exec("set local TimeZone = 'UTC'");
  const expected = await db().scalar(`select extract(${unit} from $1::timestamptz)`, [MOMENT], t.number);
  expect(found).toEqual([expected, expected]);
});

it.each(["2024-03-01T23:30:15.5", "2024-03-02 08:30:15.500+09:00"])(
  "takes the text %s as that instant",
  async (text) => {
    expect(await users.where({ createdAt: fromText(text), updatedAt: fromText(text) }).count(db())).toBe(4);
  },
);

it.each([
  ["age", "30x"],
  ["age", ""],
  ["age", "2147483648"],
  ["createdAt", "yesterday"],
  ["createdAt", "2024-02-30"],
])("refuses for %s the text %j without aborting the transaction", async (column, text) => {
  await failure(db(), users.where({ [column]: fromText(text) }).all(db()), ArgumentError, "is text that is not");
});

it.each<[string, () => unknown]>([
  ["User.id is undefined", () => users.where({ id: undefined })],
  ["User.id is undefined", () => users.where((u) => u.id.in([1, undefined as never]))],
  ["isNull()", () => users.where((u) => u.age.gt(null as never))],
  ['Did you mean "name"?', () => users.where({ nam: "x" } as never)],
  ['Did you mean "age"?', () => users.where((u) => (u as never as { ag: Sql }).ag)],
  ["must be a string", () => users.where({ name: { not: null } as never })],
  ["A condition is", () => users.where("age > 1" as never)],
  ["A condition is", () => users.where((() => {}) as never)],
  ["no such unit", () => users.where((u) => u.createdAt.extract("year from now()) --" as never).eq(1))],
  ["A limit", () => users.limit(-1)],
  ["A page", () => users.paginate(0, 10)],
  ["no column", () => users.orderBy("id; drop table users" as never)],
])("refuses a bad query as it is built: %s", (message, build) => {
  expect(build).toThrow(ArgumentError);
  expect(build).toThrow(message);
});

it("does not change when a value it was given does", async () => {
  const ids = [1];
  const query = users.where((u) => u.id.in(ids));
  ids.push(2);
  query.limit(0);
  expect(idsOf(await query.all(db()))).toEqual([1]);
});
