import {
  ArgumentError,
  MappingError,
  NoResultsError,
  RowsplitError,
  type Session,
  sql,
  TransactionError,
  t,
} from "rowsplit";
import { describe, expect, it } from "vitest";
import { expectAnswers, failure } from "../../support/failure.js";
import { scratchTable, uniqueName } from "../../support/scratch-table.js";

/** The server reports no error here, so this also runs inside a transaction. */
export function describePipeline(db: () => Session): void {
  const stored = (table: string) => db().queryAll(`select n from ${table} order by n`, t.int);

  describe("a pipeline block", () => {
    it("has every query method", async () => {
      const table = await scratchTable(db(), "n int");
      const [written, all, one, none, scalar, result] = await db().pipeline((p) => [
        p.exec(`insert into ${table} values ($1), ($2)`, [1, 2]),
        p.queryAll(`select n from ${table} order by n`, t.int),
        p.queryOne(sql`select ${"a"}::text, 2`, [t.string, t.int]),
        p.queryOptional(`select n from ${table} where n = $n`, { n: 3 }, t.int),
        p.scalar("select 42"),
        p.query("select 5"),
      ]);
      expect([written, all, one, none, scalar, result.readAll(t.int)]).toEqual([
        { rowsAffected: 2 },
        [1, 2],
        ["a", 2],
        null,
        42,
        [5],
      ]);
    });

    it("gives an object for an object", async () => {
      expect(
        await db().pipeline((p) => ({ a: p.scalar("select 1", t.int), b: p.queryAll("select 2", t.int) })),
      ).toEqual({ a: 1, b: [2] });
    });

    it("may be empty", async () => {
      expect(await db().pipeline(() => [])).toEqual([]);
    });

    it("runs statements in call order, whether returned or not", async () => {
      const table = await scratchTable(db(), "n int");
      const results = await db().pipeline((p) => {
        const before = p.queryAll(`select n from ${table}`, t.int);
        p.exec(`insert into ${table} values (1)`);
        const after = p.queryAll(`select n from ${table}`, t.int);
        p.queryAll("select generate_series(1, 5000)", t.int);
        return [after, before];
      });
      expect(results).toEqual([[1], []]);
      await expectAnswers(db());
    });

    it.each([
      ["2,000 uses of one statement", 2000, () => "select $1::int"],
      ["100 different statements", 100, (n: number) => `select $1::int as column_${n}`],
    ])("may hold %s", async (_, length, text) => {
      const numbers = Array.from({ length }, (_, i) => i);
      expect(await db().pipeline((p) => numbers.map((n) => p.scalar(text(n), [n], t.int)))).toEqual(numbers);
    });

    it("may use a table and a type made earlier in the block", async () => {
      const [table, type] = [uniqueName(), uniqueName()];
      const [, , , row] = await db().pipeline((p) => [
        p.exec(`create type ${type} as enum ('a', 'b c')`),
        p.exec(`create table ${table} (doc jsonb, list int[], labels ${type}[])`),
        p.exec(`insert into ${table} values ($1, $2, $3)`, [[1], [2], ["b c"]]),
        p.queryOne(`select * from ${table}`, [t.json(), t.array(t.int), t.array(t.string)]),
      ]);
      expect(row).toEqual([[1], [2], ["b c"]]);
    });

    it("keeps concurrent blocks and calls apart", async () => {
      const block = (n: number) =>
        db().pipeline((p) => [p.scalar("select $1::int", [n], t.int), p.scalar(`select ${n} + $1`, [1], t.int)]);
      expect(await Promise.all([block(10), db().scalar("select 20", t.int), block(30)])).toEqual([
        [10, 11],
        20,
        [30, 31],
      ]);
    });

    it.each([
      ["a value fails to map", "select null::int", MappingError],
      ["a row is missing", "select 1 where false", NoResultsError],
    ])("undoes nothing when %s, returned or not", async (_, query, kind) => {
      const table = await scratchTable(db(), "n int");
      const block = db().pipeline((p) => {
        const first = p.exec(`insert into ${table} values (1)`);
        p.queryOne(query, t.int);
        return [first, p.exec(`insert into ${table} values (2)`)];
      });
      expect(await failure<RowsplitError>(db(), block, kind)).toMatchObject({ index: 1 });
      expect(await stored(table)).toEqual([1, 2]);
    });

    it("runs nothing when an argument is undefined", async () => {
      const table = await scratchTable(db(), "n int");
      const block = db().pipeline((p) => [1, undefined].map((n) => p.exec(`insert into ${table} values ($1)`, [n])));
      expect(await failure(db(), block, ArgumentError)).toMatchObject({ index: 1 });
      expect(await stored(table)).toEqual([]);
    });

    it("runs nothing when its callback throws", async () => {
      const table = await scratchTable(db(), "n int");
      const thrown = new Error("changed my mind");
      const block = db().pipeline((p) => {
        p.exec(`insert into ${table} values (1)`);
        throw thrown;
      });
      await expect(block).rejects.toBe(thrown);
      expect(await stored(table)).toEqual([]);
    });

    it("refuses an async callback", async () => {
      const table = await scratchTable(db(), "n int");
      const block = db().pipeline((p) => (async () => [p.exec(`insert into ${table} values (1)`)])() as never);
      await failure(db(), block, ArgumentError, "async");
      expect(await stored(table)).toEqual([]);
    });

    it.each([
      "begin",
      "COMMIT",
      "rollback",
      "end",
      "abort",
      "start transaction",
      "/* a /* b */ */ -- c\n commit;",
      ";commit",
      "prepare transaction 'x'",
    ])("refuses %j", async (control) => {
      const table = await scratchTable(db(), "n int");
      const block = db().pipeline((p) => [p.exec(`insert into ${table} values (1)`), p.exec(control)]);
      expect(await failure(db(), block, TransactionError, "pipeline block")).toMatchObject({ index: 1 });
      expect(await stored(table)).toEqual([]);
    });

    it("takes no statement after its callback has returned", async () => {
      let late = (): unknown => undefined;
      await db().pipeline((p) => {
        late = () => p.exec("select 1");
        return [];
      });
      expect(late).toThrow(RowsplitError);
      await expectAnswers(db());
    });

    it("refuses a placeholder as an argument", async () => {
      const block = db().pipeline((p) => [p.scalar("select $1::jsonb", [p.scalar("select 1", t.int)], t.json())]);
      await failure(db(), block, ArgumentError);
    });
  });
}
