import { open, t } from "rowsplit";
import { expect, it, onTestFinished, vi } from "vitest";
import { startProxy } from "../../support/proxy.js";
import { eventually, pidOf, upTo, useRig } from "./support.js";

const rig = useRig();

it("cleans a reserved connection, and drops one that cannot be cleaned", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  let cleaning = "reset all";
  const db = rig.open({ maxPoolSize: 1, onRelease: (connection) => connection.exec(cleaning) });
  const pid = await pidOf(db);
  await db.usingConnection((connection) => connection.exec("set app.tenant = 'a'"));
  expect([await pidOf(db), await db.scalar("show app.tenant", t.string)]).toEqual([pid, ""]);
  for (cleaning of ["select 1 / 0", "begin"]) expect(await db.usingConnection(pidOf)).not.toBe(await pidOf(db));
  expect(warn).toHaveBeenCalledTimes(2);
});

it("replaces an old connection only when its work is done", async () => {
  const db = rig.open({ maxPoolSize: 1, maxLifetime: 0.02 });
  const pid = await db.transaction(async (tx) => {
    await tx.exec("select pg_sleep(0.05)");
    return await pidOf(tx);
  });
  expect(await pidOf(db)).not.toBe(pid);
});

it("spreads a busy pool over its hosts, and finds one that comes back", async () => {
  const [a, b] = await Promise.all([startProxy(rig.url), startProxy(rig.url)]);
  const hosts = [a, b].map(({ url }) => new URL(url).host);
  const url = new URL(a.url);
  url.searchParams.set("load_balance_hosts", "random");
  url.searchParams.set("max_lifetime", "0.05");
  const db = open(url.href.replace(hosts[0]!, hosts.join()), { maxPoolSize: 4 });
  onTestFinished(async () => void (await db.close().then(() => Promise.all([a.close(), b.close()]))));
  b.refuse(Number.POSITIVE_INFINITY);
  let isBusy = true;
  const callers = upTo(12).map(async (n) => {
    while (isBusy) expect(await db.scalar("select $1::int", [n], t.int)).toBe(n);
  });
  await eventually(() => Math.min(a.roundTrips, b.connections)).toBeGreaterThan(1);
  expect(b.roundTrips).toBe(0);
  b.refuse(0);
  const before = a.roundTrips;
  await eventually(() => Math.min(a.roundTrips - before, b.roundTrips)).toBeGreaterThan(50);
  isBusy = false;
  await Promise.all(callers);
});
