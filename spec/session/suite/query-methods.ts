import {
  ArgumentError,
  MappingError,
  NoResultsError,
  optional,
  type Session,
  sql,
  TooManyResultsError,
  t,
} from "rowsplit";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { ann, Group, staff, User } from "../../support/people.js";
import { scratchTable, uniqueName } from "../../support/scratch-table.js";

const series = "select generate_series(1, $1::int)";

/** What every session does. The server reports no error here, so this also runs inside a transaction. */
export function describeQueryMethods(db: () => Session): void {
  describe("query methods", () => {
    it("work when they are destructured", async () => {
      const { scalar, pipeline, transaction } = db();
      expect(await scalar("select 1", t.int)).toBe(1);
      expect(await pipeline(({ queryAll }) => queryAll("select 2", t.int))).toEqual([2]);
      expect(await transaction(({ queryOne }) => queryOne("select 3", t.int))).toBe(3);
    });

    it.each([
      ["queryAll", [7]],
      ["queryOne", 7],
      ["queryOptional", 7],
      ["scalar", 7],
    ] as const)("%s takes text, a fragment, positions or names", async (name, result) => {
      const method = name as "queryOne";
      expect(await db()[method]("select 7", t.int)).toEqual(result);
      expect(await db()[method](sql`select ${7}::int`, t.int)).toEqual(result);
      expect(await db()[method]("select $1::int", [7], t.int)).toEqual(result);
      expect(await db()[method]("select $n::int", { n: 7 }, t.int)).toEqual(result);
    });

    it("splits a row into instances", async () => {
      const query = `select 1 as id, $1::text as name, 10 as group_id, null::int as manager_id,
        10 as id, 'staff' as name, null as note`;
      expect(await db().queryAll(query, ["ann"], [User, optional(Group)])).toStrictEqual([[ann, staff]]);
    });

    it.each([0, 1, 20_000])("queryAll gives all of %i rows", async (length) => {
      expect(await db().queryAll(series, [length], t.int)).toEqual(Array.from({ length }, (_, i) => i + 1));
    });

    it("queryOptional gives null for no row", async () => {
      expect(await db().queryOptional(series, [0], t.int)).toBeNull();
    });

    it("queryOne counts a NULL as a row", async () => {
      expect(await db().queryOne("select null::int", optional(t.int))).toBeNull();
    });

    it.each([
      ["queryOne", 0, NoResultsError],
      ["queryOne", 2, TooManyResultsError],
      ["queryOptional", 2, TooManyResultsError],
      ["scalar", 0, NoResultsError],
    ] as const)("%s refuses %i rows", async (method, count, kind) => {
      await failure(db(), db()[method as "queryOne"](series, [count], t.int), kind);
    });

    it("scalar ignores other rows and columns", async () => {
      expect(await db().scalar("select * from (values (5, '{}'::json), (null, null)) v", t.int)).toBe(5);
    });

    it("scalar needs no target", async () => {
      expect(await db().scalar("select count(*) from generate_series(1, 3)")).toBe(3);
      expect(await db().scalar("select $1::text", ["a"])).toBe("a");
      expect(await db().scalar("select $n::numeric", { n: 1.5 })).toBe("1.5");
      expect(await db().scalar(sql`select ${null}::int`)).toBeNull();
    });

    it("exec counts the rows affected", async () => {
      const table = await scratchTable(db(), "n int");
      expect(await db().exec(`insert into ${table} ${series}`, [12])).toEqual({ rowsAffected: 12 });
      expect(await db().exec(`update ${table} set n = 0 where n > $n returning *`, { n: 9 })).toEqual({
        rowsAffected: 3,
      });
      expect(await db().exec(sql`delete from ${sql.identifier(table)} where n = ${99}`)).toEqual({ rowsAffected: 0 });
      expect(await db().exec(`drop table ${table}`)).toEqual({ rowsAffected: 0 });
    });

    it("refuses a target for a statement with no result", async () => {
      const table = await scratchTable(db(), "n int");
      await failure(db(), db().queryAll(`delete from ${table}`, t.int), MappingError, /returning/i);
    });

    it("script runs several statements", async () => {
      const table = uniqueName();
      await db().script(`
        create table ${table} (note text);
        insert into ${table} values ('a;b');
        select * from ${table};
        do $body$ begin insert into ${table} values ('$1'); end $body$;
      `);
      expect(await db().queryAll(`select * from ${table} order by length(note)`, t.string)).toEqual(["$1", "a;b"]);
    });

    it.each(["queryAll", "queryOne", "queryOptional", "scalar", "exec", "query", "script", "pipeline"] as const)(
      "%s rejects a malformed call, and does not throw",
      async (method) => {
        await failure(db(), db()[method as "queryAll"](undefined as never, [], t.int), ArgumentError);
      },
    );

    it("gives each of many concurrent calls its own result", async () => {
      const numbers = Array.from({ length: 300 }, (_, i) => i);
      const results = numbers.map((n) => db().scalar(`select $1::int + ${n % 7} - ${n % 7}`, [n], t.int));
      expect(await Promise.all(results)).toEqual(numbers);
    });

    it("fails only the call with a bad argument or a converter that throws", async () => {
      const picky = t.custom(t.int, {
        decode(n) {
          if (n === 2) throw new Error("not two");
          return n;
        },
        encode: (n) => n,
      });
      const [before, , , after] = await Promise.all([
        db().queryAll(series, [1], picky),
        failure(db(), db().queryAll(series, [{ an: "object" }], t.int), ArgumentError),
        failure(db(), db().queryAll(series, [5], picky), MappingError, "not two", /row 2\b/i),
        db().queryAll(series, [3], t.int),
      ]);
      expect([before, after]).toEqual([[1], [1, 2, 3]]);
    });
  });
}
