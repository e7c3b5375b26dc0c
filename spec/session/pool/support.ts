import { type Connection, connect, type Database, type OpenOptions, open, type Session, t } from "rowsplit";
import { afterAll, beforeAll, beforeEach, expect, onTestFinished } from "vitest";
import { useDatabase } from "../../support/database.js";
import { startProxy, type TcpProxy } from "../../support/proxy.js";
import { uniqueName } from "../../support/scratch-table.js";
import { type Numbers, numbersTable } from "../suite/rows.js";

export const upTo = (length: number) => Array.from({ length }, (_, i) => i);
export const pidOf = (session: Session) => session.scalar("select pg_backend_pid()", t.int);
export const eventually = <T>(read: () => T) => expect.poll(read, { interval: 3, timeout: 10_000 });

export interface Rig {
  readonly url: string;
  /** A connection from which to watch and disturb the pools. */
  readonly admin: Connection;
  /** New for each test, and read through `admin`. */
  readonly table: Numbers;
  /** A pool that must have every connection back when the test ends. */
  open(options?: OpenOptions, url?: string): Database;
  openThroughProxy(options?: OpenOptions): Promise<{ db: Database; proxy: TcpProxy }>;
  /** How many backends of this test's pools meet a condition on `pg_stat_activity`. */
  backends(condition?: string): Promise<number>;
  /** Terminates the backends of this test's pools, and waits until they are gone. */
  kill(): Promise<void>;
  /** Until `unlock()`, or the end of the test, `WAIT_FOR_LOCK` blocks. */
  lock(): Promise<{ unlock(): Promise<unknown>; awaited(): Promise<void> }>;
}

export const WAIT_FOR_LOCK = "pg_advisory_xact_lock_shared(1)";

export function useRig(): Rig {
  const database = useDatabase();
  let admin: Connection;
  let table: Numbers;
  let name: string;
  const ours = () => `from pg_stat_activity where application_name = '${name}'`;
  const unlock = () => admin.exec("select pg_advisory_unlock_all()");

  beforeAll(async () => {
    admin = await connect(database.url);
  });
  beforeEach(async () => {
    name = uniqueName();
    table = await numbersTable(admin);
  });
  afterAll(() => admin.close());

  const rig: Rig = {
    get url() {
      return database.url;
    },
    get admin() {
      return admin;
    },
    get table() {
      return table;
    },
    open(options, url = database.url) {
      const db = open(url, { application_name: name, ...options });
      onTestFinished(async () => {
        await eventually(() => db.stats).toMatchObject({ inUse: 0, waiting: 0 });
        await db.close();
      });
      return db;
    },
    async openThroughProxy(options) {
      const proxy = await startProxy(database.url);
      onTestFinished(() => proxy.close());
      return { db: rig.open({ retryDelay: 0.005, ...options }, proxy.url), proxy };
    },
    backends: (condition = "true") => admin.scalar(`select count(*) ${ours()} and ${condition}`, t.int),
    async kill() {
      await admin.exec(`select pg_terminate_backend(pid) ${ours()}`);
      await eventually(() => rig.backends()).toBe(0);
    },
    async lock() {
      await admin.exec("select pg_advisory_lock(1)");
      onTestFinished(async () => void (await unlock()));
      return { unlock, awaited: () => eventually(() => rig.backends("wait_event = 'advisory'")).toBeGreaterThan(0) };
    },
  };
  return rig;
}
