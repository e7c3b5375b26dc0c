import { writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { ConnectionError, t } from "rowsplit";
import { describe, expect, it, vi } from "vitest";
import { useBuiltPackage } from "../../support/built-package.js";
import { rejection } from "../../support/failure.js";
import { uniqueName } from "../../support/scratch-table.js";
import { collect } from "../suite/rows.js";
import { eventually, upTo, useRig } from "./support.js";

const rig = useRig();

describe("close", () => {
  it("finishes the queued calls, refuses later ones and disconnects", async () => {
    const db = rig.open({ maxPoolSize: 2 });
    const add = (n: number) => (n % 2 ? rig.table.add(db, n) : db.transaction((tx) => rig.table.add(tx, n)));
    const calls = Promise.all(upTo(20).map(add));
    const closing = db.close();
    for (const late of [add(-1), add(-2), db.checkout()]) await rejection(late, ConnectionError, "closed");
    await Promise.all([closing, db[Symbol.asyncDispose]()]);
    expect(await rig.table.stored()).toEqual(upTo(20));
    expect(db.stats.size).toBe(0);
    await calls;
    await eventually(() => rig.backends()).toBe(0);
  });

  it("waits for a transaction, a stream and a checkout, which stay usable", async () => {
    const db = rig.open();
    const [tx, connection] = [await db.beginTransaction(), await db.checkout()];
    const stream = db.stream("select generate_series(1, 100)", t.int);
    await stream.next();
    const closed = vi.fn();
    const closing = db.close().then(closed);
    for (const finish of [
      () => rig.table.add(tx, 1).then(() => tx.commit()),
      async () => expect(await collect(stream)).toHaveLength(99),
      () => rig.table.add(connection, 2).then(() => connection.release()),
    ]) {
      await sleep(10);
      expect(closed).not.toHaveBeenCalled();
      await finish();
    }
    await closing;
    expect(await rig.table.stored()).toEqual([1, 2]);
  });

  it("leaves nothing of the connections that were still being opened", async () => {
    const db = rig.open({ initialPoolSize: 3 });
    await db.close();
    expect(db.stats).toMatchObject({ size: 0, connecting: 0 });
    await eventually(() => rig.backends()).toBe(0);
  });

  it("waits for a call that is to be retried", async () => {
    const { db, proxy } = await rig.openThroughProxy();
    proxy.cutAt("insert into", "reply");
    const write = rig.table.add(db, 1);
    await db.close();
    expect(await rig.table.stored()).toEqual([1]);
    await write;
  });

  it("waits for a transaction that is to be run again", async () => {
    const db = rig.open();
    let runs = 0;
    const work = db.transaction(
      async (tx) => {
        if (runs++ === 0) await tx.exec("do $$ begin raise serialization_failure; end $$");
        await rig.table.add(tx, 1);
      },
      { retries: 1 },
    );
    await Promise.all([work, db.close()]);
    expect(await rig.table.stored()).toEqual([1]);
  });

  it("ends when the server cannot be reached", async () => {
    const { db, proxy } = await rig.openThroughProxy();
    proxy.refuse(Number.POSITIVE_INFINITY);
    await Promise.all([rejection(db.exec("select 1"), ConnectionError, "Could not connect"), db.close()]);
  });
});

describe("a process with a pool", () => {
  const built = useBuiltPackage();

  it.each([
    ["that was never used", ""],
    ["that is idle", `await db.exec("select 1"); await db.exec("select pg_sleep(0.05)");`],
    ["that is closed while idle", `await db.exec("select 1"); await db.close();`],
    ["that had a queue", `await Promise.all([1, 2, 3].map(() => db.transaction((tx) => tx.exec("select 1"))));`],
    ["that cancelled a call", `await db.with({ timeoutMs: 300 }).exec("select pg_sleep(100)").catch(() => {});`],
  ])("%s runs to its end and exits", async (_, body) => {
    const program = built.path(`${uniqueName()}.mjs`);
    await writeFile(
      program,
      `import { open } from "rowsplit";
      const patient = { idleTimeout: 1000, checkoutTimeout: 1000, query_timeout: 1_000_000 };
      const db = open(process.argv[2], { initialPoolSize: 1, maxPoolSize: 2, ...patient });
      ${body}
      console.log("done");`,
    );
    expect(await built.node(program, rig.url)).toBe("done\n");
  });
});
