import { connect, QueryError, type Session, TransactionError, t } from "rowsplit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { type PostgresServer, startPostgresServer } from "../../../fixtures/postgres-server.js";
import { failure, rejection } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";
import { scratchTable } from "../../support/scratch-table.js";

let server: PostgresServer;
beforeAll(async () => {
  // Only a session that turns synchronous_commit on waits for the standby, which never comes.
  server = await startPostgresServer({ settings: { synchronous_standby_names: "absent" } });
});
afterAll(() => server.stop());

describe("when a time limit ends the wait for a synchronous standby", () => {
  let afterCommitRan = false;

  it.each<[string, (db: Session, insert: string) => Promise<unknown>]>([
    ["a statement", (db, insert) => db.exec(insert)],
    ["a block", (db, insert) => db.pipeline((p) => [p.exec(insert), p.exec("select 1")])],
    ["a script", (db, insert) => db.script(`begin; ${insert}; commit`)],
    ["a stream", (db, insert) => db.queryEach(`${insert} returning n`, t.int, () => {})],
    [
      "a transaction",
      (db, insert) =>
        db.transaction(
          (tx) => {
            tx.afterCommit(() => (afterCommitRan = true));
            return tx.exec(insert);
          },
          { retries: 2 },
        ),
    ],
  ])("%s says that it is committed locally only", async (_, run) => {
    const admin = openForTest(server.url);
    const table = await scratchTable(admin, "n int");
    await using db = await connect(server.url, { options: "-c synchronous_commit=on" });
    const work = run(db.with({ timeoutMs: 300 }), `insert into ${table} values (1)`);
    expect((await failure(db, work, TransactionError, "locally only")).committed).toBe(true);
    expect([await admin.queryAll(`table ${table}`, t.int), afterCommitRan]).toEqual([[1], false]);
  });
});

describe("with target_session_attrs=read-write", () => {
  const options = { targetSessionAttrs: "read-write", maxPoolSize: 1, retryAttempts: 0 } as const;
  const backend = (db: Session) => db.scalar("select pg_backend_pid()");

  it("drops a busy connection whose server has turned read-only", async () => {
    const [admin, db] = [openForTest(server.url), openForTest(server.url, options)];
    const insert = `insert into ${await scratchTable(db, "n int")} values (1)`;
    async function turn(readOnly: string): Promise<void> {
      await admin.exec(`alter system set default_transaction_read_only = ${readOnly}`);
      await admin.exec("select pg_reload_conf()");
      await expect.poll(() => admin.scalar("show default_transaction_read_only")).toBe(readOnly);
    }
    await db.exec(insert);
    await turn("on");
    onTestFinished(() => turn("off"));
    const messages = async () =>
      (await Promise.allSettled([1, 2, 3].map(() => db.exec(insert)))).map(
        (each) => "reason" in each && each.reason.message,
      );
    await expect
      .poll(messages, { timeout: 10_000 })
      .toEqual([1, 2, 3].map(() => expect.stringContaining("not read-write")));
  });

  it("keeps a connection on which only a transaction was read-only", async () => {
    const db = openForTest(server.url, options);
    const before = await backend(db);
    await rejection(
      db.transaction((tx) => tx.exec("create table refused ()"), { readOnly: true }),
      QueryError,
    );
    expect(await backend(db)).toBe(before);
  });
});
