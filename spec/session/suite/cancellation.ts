import { getEventListeners } from "node:events";
import { CancelledError, type Session, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { expectAnswers, failure } from "../../support/failure.js";
import { collect, numbersTable } from "./rows.js";
import { contained, type Traits } from "./traits.js";

/** Longer than a test may take, so a test that passes has stopped it. */
const endless = (table: string) => `insert into ${table} select 1 from pg_sleep(100) returning n`;

export function describeCancellation(db: () => Session, traits: Traits): void {
  describe("cancellation", () => {
    it("runs nothing once the signal is aborted", async () => {
      const table = await numbersTable(db());
      const reason = new Error("the client left");
      const aborted = db().with({ signal: AbortSignal.abort(reason) });
      const insert = `insert into ${table.name} values (1) returning n`;
      for (const call of [
        () => aborted.exec(insert),
        () => aborted.script(insert),
        () => aborted.pipeline((p) => [p.exec(insert)]),
        () => collect(aborted.stream(insert, t.int)),
        () => aborted.transaction((tx) => tx.exec(insert)),
      ]) {
        const error = await failure(db(), call(), CancelledError);
        expect(error.reason).toBe("abort");
        expect(error.cause).toBe(reason);
      }
      expect(await table.stored()).toEqual([]);
    });

    it("leaves calls that finish in time alone, and piles no listeners on the signal", async () => {
      const { signal } = new AbortController();
      const limited = db().with({ signal }).with({ timeoutMs: 20_000, prepare: false });
      await Promise.all([expectAnswers(limited), expectAnswers(limited)]);
      await limited.transaction(expectAnswers);
      expect(await collect(limited.stream("select 1", t.int))).toEqual([1]);
      expect(getEventListeners(signal, "abort").length).toBeLessThanOrEqual(1);
    });

    it("rolls back a transaction whose signal is aborted between statements", async () => {
      const table = await numbersTable(db());
      const controller = new AbortController();
      const work = db()
        .with({ signal: controller.signal })
        .transaction((tx) => table.add(tx, 1).then(() => controller.abort()));
      await failure(db(), work, CancelledError);
      expect(await table.stored()).toEqual([]);
    });

    if (traits.singleConnection) return;

    it.each<[string, (session: Session, text: string) => Promise<unknown>]>([
      ["a statement", (session, text) => session.exec(text)],
      ["a script", (session, text) => session.script(text)],
      ["a pipeline block", (session, text) => session.pipeline((p) => [p.exec("select 1"), p.exec(text)])],
      ["a stream", (session, text) => collect(session.stream(text, t.int))],
      ["a statement in a transaction", (session, text) => session.transaction((tx) => tx.exec(text))],
    ])("stops %s at its timeout", async (_, run) => {
      const table = await numbersTable(db());
      const work = contained(db(), traits, (session) => run(session.with({ timeoutMs: 40 }), endless(table.name)));
      expect((await failure(db(), work, CancelledError)).reason).toBe("timeout");
      // This needs a lock that the statement would hold if it were still running.
      await db().exec(`alter table ${table.name} add other int`);
      expect(await table.stored()).toEqual([]);
    });

    it("stops a running statement on abort", async () => {
      const table = await numbersTable(db());
      const work = contained(db(), traits, (session) =>
        session.with({ signal: AbortSignal.timeout(40) }).exec(endless(table.name)),
      );
      expect((await failure(db(), work, CancelledError)).reason).toBe("abort");
      await db().exec(`drop table ${table.name}`);
    });

    if (traits.inTransaction) return;

    it("spares the statements before and behind it", async () => {
      const table = await numbersTable(db());
      const slowInsert = `insert into ${table.name} select $1::int from pg_sleep(0.02)`;
      await Promise.all([
        db().exec(slowInsert, [2]),
        failure(db(), db().with({ timeoutMs: 60 }).exec(endless(table.name)), CancelledError),
        db().exec(slowInsert, [3]),
      ]);
      expect(await table.stored()).toEqual([2, 3]);
    });
  });
}
