import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { connect, open, QueryError, type QueryEvent, t } from "rowsplit";
import { expect, it, onTestFinished, vi } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";
import { failure } from "../../support/failure.js";

const database = useDatabase();
const db = useConnectionTo(database);
const channel = "rowsplit:query";

it("publishes each statement on the diagnostics channel", async () => {
  const events: unknown[] = [];
  const record = (event: unknown) => events.push(event);
  subscribe(channel, record);
  onTestFinished(() => void unsubscribe(channel, record));

  await db().scalar("select $1::int", [1]);
  await db().pipeline((p) => [p.exec("select 2"), p.exec("select 3")]);
  await db().script("select 4");
  const error = await failure(db(), db().exec("select 1 / 0"), QueryError);
  expect(events.slice(0, 5)).toMatchObject([
    { sql: "select $1::int" },
    { sql: "select 2" },
    { sql: "select 3" },
    { sql: "select 4" },
    { sql: "select 1 / 0", error },
  ]);
});

it("gives onQuery each statement of a pool, with its duration and without its arguments", async () => {
  const events: QueryEvent[] = [];
  await using pool = open(database.url, { onQuery: (event) => events.push(event) });
  const sql = "select $1::text from generate_series(1, 2)";
  await pool.transaction((tx) => tx.with({ prepare: false }).exec(sql, ["hunter2"]));
  expect(events.map((event) => event.sql)).toEqual(["begin", sql, "commit"]);
  expect(events[1]).toStrictEqual({ sql, durationMs: expect.any(Number), rowsAffected: 2, error: undefined });
});

it("reports a stream once, however many batches it takes", async () => {
  const events: QueryEvent[] = [];
  await using connection = await connect(database.url, { onQuery: (event) => events.push(event) });
  const sql = "select generate_series(1, 1000)";
  await connection.queryEach(sql, t.int, () => {});
  expect(events.filter((event) => event.sql === sql)).toMatchObject([{ rowsAffected: 1000 }]);
});

it("warns of an onQuery that throws, and keeps the statement's result", async () => {
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  await using connection = await connect(database.url, {
    onQuery() {
      throw new Error("the log is full");
    },
  });
  expect(await connection.scalar("select 1")).toBe(1);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("the log is full"), "RowsplitWarning");
});
