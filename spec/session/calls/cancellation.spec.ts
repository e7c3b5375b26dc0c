import { setTimeout as sleep } from "node:timers/promises";
import { CancelledError, ConfigurationError, ConnectionError, QueryError, type Session, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { expectAnswers, failure, rejection } from "../../support/failure.js";
import { pidOf, upTo, useRig, WAIT_FOR_LOCK } from "../pool/support.js";

const rig = useRig();
const insertAfter = (wait: string) => `insert into ${rig.table.name} select $1::int from ${wait}`;

/** True if the work was done, false if it was cancelled. */
const finished = (work: Promise<unknown>): Promise<boolean> =>
  work.then(
    () => true,
    (error: unknown) => (error instanceof CancelledError ? false : Promise.reject(error)),
  );

it("has stopped the statement when it rejects, and keeps the connection", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const pid = await pidOf(db);
  const { awaited } = await rig.lock();
  const controller = new AbortController();
  const write = db.with({ signal: controller.signal }).exec(insertAfter(WAIT_FOR_LOCK), [1]);
  await awaited();
  controller.abort("the client left");
  expect(await rejection(write, CancelledError)).toMatchObject({ reason: "abort", cause: "the client left" });
  expect(await rig.backends("wait_event = 'advisory'")).toBe(0);
  expect(await pidOf(db)).toBe(pid);
});

describe.each(["pool", "connection"])("on a %s", (kind) => {
  it.each<[string, (session: Session, n: number) => Promise<unknown>]>([
    ["statement", (session, n) => session.exec(insertAfter("pg_sleep(0.002)"), [n])],
    ["block", (session, n) => session.pipeline((p) => [p.exec(insertAfter("pg_sleep(0.002)"), [n])])],
  ])("aborting a %s as it ends reports the truth and spares the insert behind it", async (_, write) => {
    const db = rig.open({ maxPoolSize: 1 });
    await using connection = kind === "connection" ? await db.checkout() : undefined;
    const session = connection ?? db;
    const expected: number[] = [];
    for (const n of upTo(40)) {
      const aborted = finished(write(session.with({ signal: AbortSignal.timeout(n % 5) }), 2 * n));
      await session.exec(insertAfter("pg_sleep(0.003)"), [2 * n + 1]);
      if (await aborted) expected.push(2 * n);
      expected.push(2 * n + 1);
    }
    expect(await rig.table.stored()).toEqual(expected);
  });

  it("a cancel request that arrives late hits nothing, and the statement resolves", async () => {
    const { db, proxy } = await rig.openThroughProxy({ maxPoolSize: 1 });
    await expectAnswers(db);
    await using connection = kind === "connection" ? await db.checkout() : undefined;
    const session = connection ?? db;
    const { awaited, unlock } = await rig.lock();
    const controller = new AbortController();
    const first = session.with({ signal: controller.signal }).exec(insertAfter(WAIT_FOR_LOCK), [1]);
    const behind = session.exec(insertAfter("pg_sleep(0.3)"), [2]);
    await awaited();
    proxy.delayNewConnections(200);
    await Promise.all([unlock(), controller.abort(), first, behind]);
    expect([await rig.table.stored(), proxy.connections]).toEqual([[1, 2], 2]);
  });

  it("a call that times out while waiting is never sent, and cancels nothing", async () => {
    const { db, proxy } = await rig.openThroughProxy({ maxPoolSize: 1 });
    await using connection = kind === "connection" ? await db.checkout() : undefined;
    const session = connection ?? db;
    const { awaited, unlock } = await rig.lock();
    const ahead = session.exec(insertAfter(WAIT_FOR_LOCK), [1]);
    await awaited();
    await rejection(rig.table.add(session.with({ timeoutMs: 10 }), 2), CancelledError, "10 ms");
    await Promise.all([unlock(), ahead, expectAnswers(session)]);
    expect([await rig.table.stored(), proxy.connections]).toEqual([[1], 1]);
  });

  it("a transaction that times out while it waits to begin never runs", async () => {
    const db = rig.open({ maxPoolSize: 1 });
    await using connection = kind === "connection" ? await db.checkout() : undefined;
    const session = connection ?? db;
    const ahead = session.exec("select pg_sleep(0.5)").then(() => "the statement ahead");
    const work = session.with({ timeoutMs: 10 }).transaction((tx) => rig.table.add(tx, 1));
    const timedOut = rejection(work, CancelledError).then(() => "the timeout");
    expect(await Promise.race([ahead, timedOut])).toBe("the timeout");
    await ahead;
    expect(await rig.table.stored()).toEqual([]);
  });
});

it("commits a transaction whole or not at all, wherever an abort lands", async () => {
  const db = rig.open({ maxPoolSize: 2 });
  const expected: number[] = [];
  for (const n of upTo(60)) {
    const work = db.with({ signal: AbortSignal.timeout(n % 6) }).transaction(async (tx) => {
      await rig.table.add(tx, n);
      await tx.transaction((inner) => inner.exec(insertAfter("pg_sleep(0.001)"), [n]));
    });
    if (await finished(work)) expected.push(n, n);
  }
  expect(await rig.table.stored()).toEqual(expected);
  expect(await rig.backends("state like 'idle in%'")).toBe(0);
});

it("stops a crowd that shares one signal, running or waiting", async () => {
  const db = rig.open({ maxPoolSize: 3 });
  const { awaited } = await rig.lock();
  const controller = new AbortController();
  const shared = db.with({ signal: controller.signal });
  const write = (session: Session) => session.exec(insertAfter(WAIT_FOR_LOCK), [1]);
  const calls = upTo(30).map((n) => finished(n % 2 ? write(shared) : shared.transaction(write)));
  await awaited();
  controller.abort();
  expect(await Promise.all(calls)).toEqual(Array(30).fill(false));
  expect(await rig.backends("wait_event = 'advisory'")).toBe(0);
});

it("lets nothing autocommit after a transaction has timed out", async () => {
  const db = rig.open({ maxPoolSize: 1, query_timeout: 300 });
  const work = db.transaction(async (tx) => {
    await rig.table.add(tx, 1);
    const error = await rejection(tx.exec("select pg_sleep(100)"), CancelledError);
    await rejection(rig.table.add(tx, 2), QueryError, "aborted");
    throw error;
  });
  await failure(db, work, CancelledError);
  expect(await rig.table.stored()).toEqual([]);
});

it("limits each statement of a transaction, and not the time between them", async () => {
  const db = rig.open();
  await expectAnswers(db);
  await db.with({ timeoutMs: 200 }).transaction((tx) => sleep(250).then(() => rig.table.add(tx, 1)));
  expect(await rig.table.stored()).toEqual([1]);
});

it("does not claim that a statement had no effect when the cancel request is lost", async () => {
  const { db, proxy } = await rig.openThroughProxy();
  const { awaited, unlock } = await rig.lock();
  const controller = new AbortController();
  const write = db.with({ signal: controller.signal }).exec(insertAfter(WAIT_FOR_LOCK), [1]);
  await awaited();
  controller.abort();
  proxy.refuse(1);
  proxy.sever();
  expect((await rejection(write, ConnectionError)).outcome).toBe("unknown");
  await unlock();
});

it("leaves the server's own statement_timeout a QueryError", async () => {
  const db = rig.open({ statement_timeout: 100 });
  const error = await failure(db, db.with({ timeoutMs: 20_000 }).exec("select pg_sleep(100)"), QueryError);
  expect(error.code).toBe("57014");
});

describe("with()", () => {
  it("obeys every signal that it was given, and leaves its source alone", async () => {
    const db = rig.open();
    const both = db.with({ signal: AbortSignal.abort() }).with({ signal: new AbortController().signal });
    await failure(db, both.exec("select 1"), CancelledError);
  });

  it("can leave a statement unprepared", async () => {
    await using connection = await rig.open().checkout();
    await connection.with({ prepare: false }).scalar("select 1");
    await connection.scalar("select 2");
    const prepared = "select statement from pg_prepared_statements where statement like 'select _'";
    expect(await connection.queryAll(prepared, t.string)).toEqual(["select 2"]);
  });

  it.each([{ timeoutMs: 0 }, { timeoutMs: 2 ** 31 }, { signal: {} }, { timeout: 1 }])("refuses %o", (options) => {
    const attempt = () => rig.admin.with(options as never);
    expect(attempt).toThrow(ConfigurationError);
    expect(attempt).toThrow(Object.keys(options)[0]);
  });
});
