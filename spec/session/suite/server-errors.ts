import { ArgumentError, QueryError, type Session, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { scratchTable } from "../../support/scratch-table.js";

/** For sessions outside a transaction, which a server error would abort. */
export function describeServerErrors(db: () => Session): void {
  describe("server errors", () => {
    it("carry the server's fields and the SQL", async () => {
      const table = await scratchTable(db(), "id int primary key");
      const insert = `insert into ${table} values ($1), ($1)`;
      expect(await failure(db(), db().exec(insert, [1]), QueryError, "duplicate key")).toMatchObject({
        name: "ConstraintError",
        code: "23505",
        severity: "ERROR",
        detail: "Key (id)=(1) already exists.",
        schema: "public",
        table,
        constraint: `${table}_pkey`,
        sql: insert,
      });
    });

    it("carry a hint and a position", async () => {
      const error = await failure(db(), db().exec("select nme from (select 1 as name) v"), QueryError);
      expect([error.code, Number(error.position)]).toEqual(["42703", 8]);
      expect(error.hint).toContain("v.name");
    });

    it.each<[string, () => Promise<unknown>]>([
      ["queryAll", () => db().queryAll("select 1 / 0", t.int)],
      ["exec", () => db().exec("selec")],
      ["script", () => db().script("selec")],
      ["pipeline", () => db().pipeline((p) => [p.exec("select 1 / 0")])],
    ])("from %s have a stack that reaches the awaiting caller", async (_, call) => {
      async function awaitingCaller(): Promise<void> {
        await call();
      }
      expect((await failure(db(), awaitingCaller(), QueryError)).stack).toContain("awaitingCaller");
    });

    it("do not reveal arguments", async () => {
      const secret = "hunter2";
      const errors = await Promise.all([
        failure(db(), db().exec("select $1::text, 1 / 0", [secret]), QueryError),
        failure(db(), db().exec("select $1::text", [{ secret }]), ArgumentError),
        failure(db(), db().exec("select $1::text", [`${secret}\uD800`]), ArgumentError),
        failure(db(), db().exec("select $1::text", [secret, secret]), ArgumentError),
      ]);
      for (const error of errors) expect(`${error.stack} ${JSON.stringify(error)}`).not.toContain(secret);
    });

    it("leave no rows for the query behind", async () => {
      for (const _use of ["first", "prepared"]) {
        const [error, rows] = await Promise.all([
          failure(db(), db().queryAll("select 6 / (3 - n) from generate_series(1, 5) n", t.int), QueryError),
          db().queryAll("select 7", t.int),
        ]);
        expect([error.code, rows]).toEqual(["22012", [7]]);
      }
    });

    it("are the real error each time an invalid statement is queued", async () => {
      const errors = await Promise.all(
        [1, 2, 3].map(() => failure(db(), db().exec("select * from missing"), QueryError)),
      );
      expect(errors.map(({ code }) => code)).toEqual(["42P01", "42P01", "42P01"]);
      expect(new Set(errors).size).toBe(3);
    });

    it("undo no concurrent call", async () => {
      const table = await scratchTable(db(), "n int check (n <> 2)");
      const outcomes = await Promise.allSettled(
        [1, 2, 3].map((n) => db().exec(`insert into ${table} values ($1)`, [n])),
      );
      expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected", "fulfilled"]);
      expect(await db().queryAll(`select n from ${table} order by n`, t.int)).toEqual([1, 3]);
    });

    it("reject a statement that gave its rows and then failed to commit", async () => {
      const table = await scratchTable(db(), "n int unique deferrable initially deferred");
      await failure(
        db(),
        db().queryAll(`insert into ${table} values (1), (1) returning n`, t.int),
        QueryError,
        "duplicate key",
      );
    });

    it("stop a script and undo it", async () => {
      const table = await scratchTable(db(), "n int");
      await failure(
        db(),
        db().script(`insert into ${table} values (1); select 1 / 0; insert into ${table} values (2)`),
        QueryError,
      );
      expect(await db().queryAll(`select n from ${table}`, t.int)).toEqual([]);
    });
  });
}
