import { CancelledError, type Database, type OpenOptions, open, t } from "rowsplit";
import { expect, onTestFinished } from "vitest";
import { failure } from "./failure.js";
import { uniqueName } from "./scratch-table.js";

/** A pool that closes when the test ends. */
export function openForTest(url: string | undefined, options?: OpenOptions): Database {
  const db = open(url, options);
  onTestFinished(() => db.close());
  return db;
}

/** Aborts a statement once the server is running it, and proves that the server stopped and kept the session. */
export async function expectCancellation(db: Database): Promise<void> {
  const text = `select pg_sleep(60) as ${uniqueName()}`;
  const running = () =>
    db.queryAll("select pid from pg_stat_activity where query = $1 and wait_event = 'PgSleep'", [text], t.int);
  const controller = new AbortController();
  const cancelled = failure(db, db.with({ signal: controller.signal }).exec(text), CancelledError);
  await expect.poll(running, { timeout: 10_000 }).toHaveLength(1);
  const [pid] = await running();
  controller.abort();
  expect((await cancelled).reason).toBe("abort");
  expect(await running()).toEqual([]);
  expect(await db.queryAll("select pid from pg_stat_activity", t.int)).toContain(pid);
}
