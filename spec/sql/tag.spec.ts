import { ArgumentError, Column, columns, Embedded, optional, sql, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { ann, bob, Group, peopleSchema, staff, User, usersAndGroups } from "../support/people.js";

const db = useConnection(peopleSchema);

describe("the sql tag", () => {
  it("binds values and never splices them", async () => {
    const hostile = "'; drop table users; -- $1";
    expect(await db().queryOne(sql`select ${hostile}::text, current_query()`, [t.string, t.string])).toEqual([
      hostile,
      "select $1::text, current_query()",
    ]);
  });

  it("numbers the values of nested and reused fragments", async () => {
    const two = sql`${2}::int`;
    const inner = sql`${two}, ${3}::int${sql``}`;
    const query = sql`select array[${1}::int, ${inner}, ${two}, ${4}::int]`;
    expect(await db().scalar(query, t.array(t.int))).toEqual([1, 2, 3, 2, 4]);
    expect(await db().scalar(sql`select ${two}`, t.int)).toBe(2);
  });

  it("gives one template different shapes", async () => {
    const negate = (operand: unknown) => db().scalar(sql`select -${operand}::int`, t.int);
    expect([await negate(1), await negate(sql`2`), await negate(sql`3`), await negate(4)]).toEqual([-1, -2, -3, -4]);
  });

  it("nests thousands of fragments deep", async () => {
    let list = sql`0`;
    for (let i = 1; i < 10_000; i++) list = sql`${list}, ${i}::int`;
    expect(await db().scalar(sql`select cardinality(array[${list}])`, t.int)).toBe(10_000);
  });

  it("binds an array as one value", async () => {
    expect(await db().queryAll(sql`select * from users where id = any(${[2, 3]})`, User)).toStrictEqual([bob]);
  });

  it("does not take parsed JSON for a fragment", async () => {
    const lookalike = { text: "1", strings: ["1"], values: [] };
    expect(await db().scalar(sql`select ${lookalike}::jsonb`, t.json())).toEqual(lookalike);
  });

  it("refuses undefined", async () => {
    await failure(db(), db().exec(sql`select ${undefined}::int`), ArgumentError, "undefined");
  });

  it("refuses to be called on a string", () => {
    expect(() => sql("select 1" as never)).toThrow(ArgumentError);
  });

  it("refuses arguments beside a fragment", async () => {
    await failure(db(), db().queryAll(sql`select ${1}::int` as never, [2], t.int), ArgumentError);
  });
});

describe("helpers", () => {
  it.each(["Mixed Case", "select", 'a"b', '"; drop table users; --', "a.b", "$1", "名前"])(
    "sql.identifier quotes %j",
    async (name) => {
      const result = await db().query(sql`select ${1}::int as ${sql.identifier(name)}`);
      expect(result.columns).toMatchObject([{ name }]);
    },
  );

  it.each(["", "a\0b"])("sql.identifier refuses %j", (name) => {
    expect(() => sql.identifier(name)).toThrow(ArgumentError);
  });

  it("sql.join lists values and fragments", async () => {
    expect(await db().queryAll(sql`select * from users where id in (${sql.join([2, sql`3`, 4])})`, User)).toStrictEqual(
      [bob],
    );
    const conditions = sql.join([sql`id < ${3}`, sql`name = ${"ann"}`], sql` and `);
    expect(await db().queryAll(sql`select * from users where ${conditions}`, User)).toStrictEqual([ann]);
  });

  it("sql.unsafe splices text", async () => {
    expect(
      await db().queryAll(sql`select id from users order by ${sql.unsafe("name desc")} limit ${1}`, t.int),
    ).toEqual([2]);
  });

  it("columns lists a class's columns under an alias", async () => {
    const query = sql`select ${columns(User, "u")}, ${columns(Group, "g")} ${sql.unsafe(usersAndGroups)} order by u.id`;
    expect(await db().queryAll(query, [User, optional(Group)])).toStrictEqual([
      [ann, staff],
      [bob, null],
    ]);
  });

  it("columns quotes names, and follows keys and embedded prefixes", async () => {
    class Money {
      @Column() netAmount!: number;
    }
    class Item {
      @Column({ key: 'The "Name"' }) name!: string;
      @Embedded(() => Money, { prefix: "price_" }) price!: Money;
    }
    const query = sql`select ${columns(Item, "An Item")} from (select 'a' as "The ""Name""", 2 as price_net_amount, 3 as other) "An Item"`;
    expect(await db().queryOne(query, Item)).toEqual({ name: "a", price: { netAmount: 2 } });
  });
});
