import { setTimeout as sleep } from "node:timers/promises";
import { ConfigurationError, type Driver, open, PoolTimeoutError, registerDriver } from "rowsplit";
import { expect, it } from "vitest";
import { connectWithPg } from "../../src/wire/transports/pg.js";
import { useDatabase } from "../support/database.js";

const database = useDatabase();

it("uses a registered driver for its scheme, within its limit, and closes its source last", async () => {
  const calls: unknown[] = [];
  const driver: Driver = {
    open(url, { maxPoolSize }) {
      calls.push([url, maxPoolSize]);
      return {
        maxConnections: 2,
        connect: async () => (await connectWithPg({ connectionString: database.url }))!,
        close: async () => void calls.push(db.stats.size),
      };
    },
  };
  registerDriver("Mine:", driver);
  const db = open("mine://somewhere?max_pool_size=5&own=1");
  expect(await Promise.all([1, 2, 3].map((n) => db.scalar("select $1::int", [n])))).toEqual([1, 2, 3]);
  expect(db.stats.maxSize).toBe(2);
  await db.close();
  expect(calls).toEqual([["mine://somewhere?max_pool_size=5&own=1", 5], 0]);
});

it("lets calls wait beyond checkout_timeout for a source that starts slowly", async () => {
  const connect = () => sleep(100).then(async () => (await connectWithPg({ connectionString: database.url }))!);
  registerDriver("slow", { open: (url) => ({ connect, startsSlowly: url.includes("patient") }) });
  await using patient = open("slow:patient?checkout_timeout=0.01");
  await using hasty = open("slow:?checkout_timeout=0.01");
  expect(await patient.scalar("select 1")).toBe(1);
  await expect(hasty.scalar("select 1")).rejects.toThrow(PoolTimeoutError);
});

it.each<[string, () => unknown]>([
  ["registerDriver()", () => open("mysql://app:hunter2@127.0.0.1/shop")],
  ['Did you mean "postgres"?', () => open("postgress://127.0.0.1/shop")],
  ["has no scheme", () => open("127.0.0.1/shop")],
  ["no URL option", () => open("pglite:?durable=1")],
  ["has a driver already", () => registerDriver("postgres", { open: () => expect.fail("used") })],
  ["an open() method", () => registerDriver("other", {} as Driver)],
])("says what to do: %s", (message, act) => {
  expect(act).toThrow(ConfigurationError);
  expect(act).toThrow(message);
  expect(act).not.toThrow("hunter2");
});
