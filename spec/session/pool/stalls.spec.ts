import { execFileSync } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import type { OpenOptions } from "rowsplit";
import { expect, it } from "vitest";
import { pidOf, upTo, useRig } from "./support.js";

const rig = useRig();

const TERMINATE = `
  const client = new (require("pg").Client)(process.argv[1]);
  client.connect()
    .then(() => client.query("select pg_terminate_backend(pid, 5000) from unnest($1::int[]) pid", [process.argv[2]]))
    .then(() => client.end());
`;

/** Another process ends the backends, while this one reads nothing. */
function stallAndTerminate(...pids: number[]): void {
  execFileSync(process.execPath, ["-e", TERMINATE, rig.url, `{${pids}}`]);
}

function stall(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

it.each<[string, OpenOptions]>([
  ["past the idle timeout", { idleTimeout: 0.02 }],
  ["past the idle timeout of kept connections", { idleTimeout: 0.02, initialPoolSize: 2 }],
  ["within the idle timeout", {}],
  ["with no idle timeout", { idleTimeout: 0 }],
])("writes on fresh connections when the old ones were closed in a stall %s", async (_, options) => {
  const db = rig.open({ maxPoolSize: 2, retryAttempts: 0, ...options });
  const pids = await db.usingConnection((a) =>
    db.usingConnection(async (b) => {
      // Known statements are sent at once, with no description first that would find the loss.
      await Promise.all([rig.table.add(a, 0), rig.table.add(b, 0)]);
      return await Promise.all([pidOf(a), pidOf(b)]);
    }),
  );
  stallAndTerminate(...pids);
  await Promise.all([1, 2, 3].map((n) => rig.table.add(db, n)));
  expect(await rig.table.stored()).toEqual([0, 0, 1, 2, 3]);
});

it("notices a close that came while the connection was reserved", async () => {
  const db = rig.open({ maxPoolSize: 1, retryAttempts: 0 });
  await rig.table.add(db, 0);
  await db.usingConnection(async (connection) => stallAndTerminate(await pidOf(connection)));
  await rig.table.add(db, 1);
  expect(await rig.table.stored()).toEqual([0, 1]);
});

it("replaces a sound connection that outstayed the idle timeout, unless it is to be kept", async () => {
  const pools = upTo(2).map((initialPoolSize) => rig.open({ maxPoolSize: 1, idleTimeout: 0.05, initialPoolSize }));
  const before = await Promise.all(pools.map(pidOf));
  stall(60);
  const after = await Promise.all(pools.map(pidOf));
  expect(after.map((pid, i) => pid === before[i])).toEqual([false, true]);
});

it("replaces a kept connection whose loss shows only when it is written to", async () => {
  const { db, proxy } = await rig.openThroughProxy({ initialPoolSize: 1, idleTimeout: 0.01, retryAttempts: 0 });
  await db.usingConnection((connection) => rig.table.add(connection, 0));
  await setTimeout(20);
  proxy.cutAt("", "request");
  await rig.table.add(db, 1);
  expect(await rig.table.stored()).toEqual([0, 1]);
});

it("does not time a call out that stalled while a connection was idle", async () => {
  const db = rig.open({ maxPoolSize: 1, checkoutTimeout: 0.5 });
  const pid = await pidOf(db);
  await setTimeout(10);
  const again = pidOf(db);
  stall(550);
  expect(await again).toBe(pid);
});
