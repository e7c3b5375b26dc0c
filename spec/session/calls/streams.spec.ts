import { setTimeout as sleep } from "node:timers/promises";
import { CancelledError, ConnectionError, QueryError, TransactionError, t } from "rowsplit";
import { expect, it } from "vitest";
import { expectAnswers, failure, rejection } from "../../support/failure.js";
import { uniqueName } from "../../support/scratch-table.js";
import { pidOf, useRig } from "../pool/support.js";
import { collect, numbersTable } from "../suite/rows.js";

const rig = useRig();
const endless = "select generate_series(1, 1000000000)";

it.each([
  ["narrow", 1, 20_000, 5000],
  ["wide", 200_000, 100, 20],
])("keeps the server a bounded number of %s rows ahead of a slow reader", async (_, width, length, lead) => {
  const sequence = uniqueName();
  await rig.admin.exec(`create sequence ${sequence}`);
  const text = `select nextval('${sequence}'), repeat('x', $1) from (${endless}) s`;
  for await (const [n] of rig.open().stream(text, [width], [t.int, t.string])) {
    if (n % (length / 4) !== 1) continue;
    await sleep(30);
    expect((await rig.admin.scalar(`select last_value from ${sequence}`, t.int)) - n).toBeLessThan(lead);
    if (n > length) break;
  }
});

it("gives its connection back to the pool on break", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const pid = await pidOf(db);
  for await (const _ of db.stream(endless, t.int)) {
    expect(db.stats.inUse).toBe(1);
    break;
  }
  expect(db.stats).toMatchObject({ inUse: 0, idle: 1 });
  expect(await rig.backends("state = 'idle'")).toBe(1);
  expect(await pidOf(db)).toBe(pid);
});

it("leaves no portal in a transaction on break", async () => {
  await rig.open().transaction(async (tx) => {
    for await (const _ of tx.stream(endless, t.int)) break;
    expect(await tx.scalar("select count(*) from pg_cursors where name <> ''")).toBe(0);
  });
});

it("has a bare connection refuse other statements until it ends", async () => {
  await using connection = await rig.open().checkout();
  for await (const _ of connection.stream(endless, t.int)) {
    await rejection(rig.table.add(connection, 1), TransactionError, "stream");
    break;
  }
  await rig.table.add(connection, 2);
  expect(await rig.table.stored()).toEqual([2]);
});

it("rejects, and does not just stop, when its transaction has ended", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const stream = await db.transaction(async (tx) => {
    const rows = tx.stream(endless, t.int);
    await rows.next();
    return rows;
  });
  await failure(db, collect(stream), TransactionError, "ended");
});

it("undoes its write when it is aborted", async () => {
  const db = rig.open();
  const controller = new AbortController();
  const text = `insert into ${rig.table.name} select generate_series(1, 1000) returning n`;
  const reading = db.with({ signal: controller.signal }).queryEach(text, t.int, () => controller.abort());
  await failure(db, reading, CancelledError);
  expect(await rig.table.stored()).toEqual([]);
});

it("gives a slow reader no more rows once it is aborted", async () => {
  const db = rig.open();
  const controller = new AbortController();
  let last = 0;
  const reading = db.with({ signal: controller.signal }).queryEach(endless, t.int, (n) => {
    last = n;
    if (n === 5000) controller.abort();
  });
  await failure(db, reading, CancelledError);
  expect(last).toBe(5000);
});

it.each<[string, (insert: string, name: string) => string]>([
  ["an insert", (insert) => insert],
  ["a CTE", (insert) => `with written as (${insert}) select n from written`],
  ["a function", (_, name) => `select * from ${name}_fill()`],
])("rejects on break when what %s wrote cannot be committed", async (_, textOf) => {
  const db = rig.open();
  const { name } = await numbersTable(rig.admin, "unique deferrable initially deferred");
  const insert = `insert into ${name} select 1 from generate_series(1, 100) returning n`;
  await db.exec(`create function ${name}_fill() returns setof int language sql as $$ ${insert} $$`);
  const stream = db.stream(textOf(insert, name), t.int);
  await stream.next();
  await failure(db, stream.return(), QueryError, "duplicate key");
});

it("rejects on break when the commit of its write is lost", async () => {
  const { db, proxy } = await rig.openThroughProxy();
  const stream = db.stream(`insert into ${rig.table.name} select generate_series(1, 100) returning n`, t.int);
  await stream.next();
  proxy.cutAt("commit", "request");
  expect((await rejection(stream.return(), ConnectionError)).outcome).toBe("unknown");
  await expectAnswers(db);
});
