import { CancelledError, ConnectionError, type Database, RowsplitError, type Session, t } from "rowsplit";
import { describe, expect, it, vi } from "vitest";
import { expectAnswers, failure, rejection } from "../../support/failure.js";
import { collect } from "../suite/rows.js";
import { eventually, pidOf, upTo, useRig, WAIT_FOR_LOCK } from "./support.js";

const rig = useRig();

/** An argument travels only in the request that runs the statement, so the proxy can cut at exactly that one. */
const MARK = "cut here";
const insert = () => `insert into ${rig.table.name} select length($1::text) returning n`;

async function expectUnknown(db: Database, work: Promise<unknown>): Promise<void> {
  expect((await failure(db, work, ConnectionError, "unknown")).outcome).toBe("unknown");
}

describe.each([
  ["request", []],
  ["reply", [MARK.length]],
] as const)("when the %s is lost, the outcome is unknown and nothing is replayed", (lost, stored) => {
  it.each<[string, string, (db: Session) => Promise<unknown>]>([
    ["a write", MARK, (db) => db.exec(insert(), [MARK])],
    ["a write with a time limit", MARK, (db) => db.with({ timeoutMs: 20_000 }).exec(insert(), [MARK])],
    ["a block", MARK, (db) => db.pipeline((p) => [p.exec(insert(), [MARK])])],
    ["a script", MARK, (db) => db.script(insert().replace("$1", `'${MARK}'`))],
    ["a commit", "commit", (db) => db.transaction((tx) => tx.exec(insert(), [MARK]), { retries: 3 })],
    ["the commit of a stream", "commit", (db) => collect(db.stream(insert(), [MARK], t.int))],
  ])("for %s", async (_, text, write) => {
    const { db, proxy } = await rig.openThroughProxy({ retryAttempts: 3 });
    proxy.cutAt(text, lost);
    await expectUnknown(db, write(db));
    expect(await rig.table.stored()).toEqual(stored);
  });
});

it("runs no afterCommit function when the outcome of the commit is unknown", async () => {
  const { db, proxy } = await rig.openThroughProxy();
  const after = vi.fn();
  proxy.cutAt("commit", "reply");
  await expectUnknown(
    db,
    db.transaction((tx) => tx.afterCommit(after)),
  );
  expect(after).not.toHaveBeenCalled();
});

it("rethrows the block's own error when the rollback is lost", async () => {
  const { db, proxy } = await rig.openThroughProxy({ maxPoolSize: 1 });
  const thrown = new Error("gave up");
  proxy.cutAt("rollback", "request");
  await expect(db.transaction((tx) => rig.table.add(tx, 1).then(() => Promise.reject(thrown)))).rejects.toBe(thrown);
  await rig.table.add(db, 2);
  expect(await rig.table.stored()).toEqual([2]);
});

describe("work of which nothing was sent", () => {
  it("is retried when only its description was asked for", async () => {
    const { db, proxy } = await rig.openThroughProxy();
    proxy.cutAt("insert into", "reply");
    await rig.table.add(db, 1);
    expect([await rig.table.stored(), proxy.connections]).toEqual([[1], 2]);
  });

  it("is retried when BEGIN is lost, and the block runs once", async () => {
    const { db, proxy } = await rig.openThroughProxy();
    proxy.cutAt("begin", "reply");
    await db.transaction((tx) => rig.table.add(tx, 1));
    expect([await rig.table.stored(), proxy.connections]).toEqual([[1], 2]);
  });

  it.each<[string, (db: Session) => Promise<unknown>]>([
    ["insert into", (db) => rig.table.add(db, 1)],
    ["begin", (db) => db.transaction((tx) => rig.table.add(tx, 1))],
  ])("says so when it is lost at %j with no retry left, and nothing autocommits", async (text, write) => {
    const { db, proxy } = await rig.openThroughProxy({ retryAttempts: 0, maxPoolSize: 1 });
    proxy.cutAt(text, "reply");
    expect((await failure(db, write(db), ConnectionError, "Nothing was sent")).outcome).toBe("not-sent");
    expect(await rig.table.stored()).toEqual([]);
  });

  it.each([
    [{}, 2],
    [{ retryAttempts: 0 }, 1],
    [{ retryAttempts: 3 }, 4],
  ])("with %o gets %i tries to connect", async (options, tries) => {
    const { db, proxy } = await rig.openThroughProxy(options);
    proxy.refuse(tries);
    expect((await rejection(rig.table.add(db, 1), ConnectionError)).outcome).toBe("not-sent");
    expect(proxy.connections).toBe(tries);
    proxy.refuse(tries - 1);
    await rig.table.add(db, 2);
    expect(await rig.table.stored()).toEqual([2]);
  });

  it("can be cancelled while it waits for its retry", async () => {
    const { db, proxy } = await rig.openThroughProxy({ retryDelay: 100 });
    await expectAnswers(db);
    proxy.cutAt("insert into", "reply");
    await failure(db, rig.table.add(db.with({ timeoutMs: 200 }), 1), CancelledError);
    expect(await rig.table.stored()).toEqual([]);
  });

  it("is told apart from the write ahead of it on a connection", async () => {
    const { db, proxy } = await rig.openThroughProxy({ pipelining: false });
    await using connection = await db.checkout();
    proxy.cutAt(MARK, "reply");
    const calls = [connection.exec(insert(), [MARK]), rig.table.add(connection, 1)];
    const errors = await Promise.all(calls.map((call) => rejection(call, ConnectionError)));
    expect(errors.map(({ outcome }) => outcome)).toEqual(["unknown", "not-sent"]);
    expect(await rig.table.stored()).toEqual([MARK.length]);
  });
});

describe("a backend that is killed", () => {
  it("while idle is replaced", async () => {
    const db = rig.open({ maxPoolSize: 1 });
    const pid = await pidOf(db);
    await rig.kill();
    await eventually(() => db.stats.size).toBe(0);
    expect(await pidOf(db)).not.toBe(pid);
  });

  it("in a pipeline keeps the answered writes and rejects the others", async () => {
    const db = rig.open({ maxPoolSize: 1 });
    const connection = await db.checkout();
    const write = (n: number) =>
      connection.exec(
        `insert into ${rig.table.name} select $1::int where case when $1 = 2 then ${WAIT_FOR_LOCK} is not null else true end`,
        [n],
      );
    await write(0);
    const { awaited } = await rig.lock();
    const outcomes = Promise.all([1, 2, 3].map((n) => write(n).catch((error: unknown) => error)));
    await awaited();
    await rig.kill();
    const unknown = { outcome: "unknown", code: "57P01" };
    expect(await outcomes).toMatchObject([{ rowsAffected: 1 }, unknown, unknown]);
    await connection.release();
    await expectAnswers(db);
    expect(await rig.table.stored()).toEqual([0, 1]);
  });

  it.each([true, false])("in a nested transaction stores nothing (errors swallowed: %s)", async (swallow) => {
    const db = rig.open({ maxPoolSize: 1 });
    const block = vi.fn(async (tx: Session) => {
      await rig.table.add(tx, 1);
      const nested = tx.transaction((inner) => rig.kill().then(() => rig.table.add(inner, 2)));
      await (swallow ? nested.catch(() => rig.table.add(tx, 3)).catch(() => {}) : nested);
    });
    await failure(db, db.transaction(block, { retries: 2 }), ConnectionError);
    expect(block).toHaveBeenCalledOnce();
    expect(await rig.table.stored()).toEqual([]);
  });

  it("in a stream rejects after an unbroken run of rows", async () => {
    const db = rig.open({ maxPoolSize: 1 });
    const rows: number[] = [];
    const reading = db.queryEach("select generate_series(0, 1000000)", t.int, (n) => rows.push(n) === 50 && rig.kill());
    await failure(db, reading, ConnectionError);
    expect(rows).toEqual(upTo(rows.length));
  });

  it("while checked out frees its slot, once", async () => {
    const db = rig.open({ maxPoolSize: 1 });
    const connection = await db.checkout();
    const waiting = rig.table.add(db, 1);
    await rig.admin.exec("select pg_terminate_backend($1)", [await pidOf(connection)]);
    await waiting;
    await connection.release();
    expect(db.stats).toMatchObject({ size: 1, idle: 1 });
  });
});

it.each(["request", "reply"] as const)("accounts for each write of a crowd when a %s is lost", async (lost) => {
  const { db, proxy } = await rig.openThroughProxy({ maxPoolSize: 2, retryAttempts: 5, checkoutTimeout: 0 });
  const write = (n: number) =>
    db.exec(`insert into ${rig.table.name} select $1::int where $2::text <> ''`, [n, n % 100 === 50 ? MARK : "-"]);
  const acknowledged: number[] = [];
  for (const round of upTo(4)) {
    proxy.cutAt(MARK, lost);
    const ids = upTo(100).map((n) => round * 100 + n);
    const outcomes = await Promise.allSettled(ids.map((n) => write(n).then(() => acknowledged.push(n))));
    const errors = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason] : []));
    expect(errors.length).toBeGreaterThan(0);
    for (const error of errors) expect([error instanceof RowsplitError, error.outcome]).toEqual([true, "unknown"]);
  }
  const stored = await rig.table.stored();
  expect(stored).toEqual([...new Set(stored)]);
  expect(stored).toEqual(expect.arrayContaining(acknowledged));
});
