import { ArgumentError, QueryError, type RowsplitError, type Session, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { scratchTable, uniqueName } from "../../support/scratch-table.js";

/** For sessions outside a transaction, where a block commits or rolls back by itself. */
export function describePipelineRollback(db: () => Session): void {
  const stored = (table: string) => db().queryAll(`select n from ${table} order by n`, t.int);

  describe("a failing pipeline block", () => {
    describe.each([
      ["a syntax error", "selec $1", [1], QueryError],
      ["a missing table", "select $1::int from missing", [1], QueryError],
      ["an argument that the server refuses", "select $1::int", ["x"], QueryError],
      ["an error after some rows", "select 6 / ($1 - n) from generate_series(1, 5) n", [3], QueryError],
      ["an argument that cannot be encoded", "select $1::int", [{}], ArgumentError],
      ["a wrong argument count", "select $1::int", [], ArgumentError],
    ])("with %s", (_, text, args, kind) => {
      it.each([0, 1, 2])("at index %i stores nothing, first or prepared", async (index) => {
        const table = await scratchTable(db(), "n int");
        for (const _use of ["first", "prepared"]) {
          const block = db().pipeline((p) =>
            [0, 1, 2].map((n) => (n === index ? p.exec(text, args) : p.exec(`insert into ${table} values ($1)`, [n]))),
          );
          expect(await failure<RowsplitError>(db(), block, kind)).toMatchObject({ index });
          expect(await stored(table)).toEqual([]);
        }
      });
    });

    it("rejects when a deferred constraint fails at the commit", async () => {
      const table = await scratchTable(db(), "n int unique deferrable initially deferred");
      const block = db().pipeline((p) =>
        [1, 1].map((n) => p.queryOne(`insert into ${table} values ($1) returning n`, [n], t.int)),
      );
      expect(await failure(db(), block, QueryError)).toMatchObject({ code: "23505", index: 2 });
      expect(await stored(table)).toEqual([]);
    });

    it("reports the server's error over an earlier mapping error, since it undid the block", async () => {
      const block = db().pipeline((p) => [p.scalar("select null::int", t.int), p.exec("select 1 / 0")]);
      expect(await failure(db(), block, QueryError)).toMatchObject({ code: "22012", index: 1 });
    });

    it.each([
      ["the server fails", "x", QueryError],
      ["an argument cannot be encoded", {}, ArgumentError],
    ])("undoes a table it made when %s, and can be run again", async (_, bad, kind) => {
      const table = uniqueName();
      const run = (value: unknown) =>
        db().pipeline((p) => [
          p.exec(`create table ${table} (n int)`),
          p.exec(`insert into ${table} values ($1)`, [value]),
        ]);
      expect(await failure<RowsplitError>(db(), run(bad), kind)).toMatchObject({ index: 1 });
      expect(await db().scalar("select to_regclass($1) is null", [table], t.boolean)).toBe(true);
      await run(1);
      expect(await stored(table)).toEqual([1]);
    });

    it("takes no concurrent call down with it", async () => {
      const table = await scratchTable(db(), "n int");
      const insert = `insert into ${table} values ($1)`;
      await Promise.all([
        db().exec(insert, [1]),
        failure(
          db(),
          db().pipeline((p) => [p.exec(insert, [2]), p.exec("select 1 / $1", [0])]),
          QueryError,
        ),
        db().exec(insert, [3]),
        db().pipeline((p) => [p.exec(insert, [4])]),
      ]);
      expect(await stored(table)).toEqual([1, 3, 4]);
    });
  });
}
