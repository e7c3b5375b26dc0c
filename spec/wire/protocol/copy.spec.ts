import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { ArgumentError, CancelledError, ConnectionError, connect, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";
import { failure, rejection } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";
import { connectThroughProxy } from "../../support/proxy.js";
import { scratchTable } from "../../support/scratch-table.js";

const database = useDatabase("create table items (n int); insert into items values (1)");
const db = useConnectionTo(database);
const stored = () => db().queryAll("select n from items", t.int);

describe.each([
  "copy items from stdin",
  "/* load */ COPY items (n) FROM STDIN (format csv)",
  "copy items to stdout",
  "copy (select n from items) to stdout",
])("%s", (copy) => {
  it.each<[string, () => Promise<unknown>]>([
    ["exec", () => db().exec(copy)],
    ["queryAll", () => db().queryAll(copy, t.int)],
    ["script", () => db().script(`select 1; ${copy}; select 2`)],
    ["a block", () => db().pipeline((p) => [p.exec("insert into items values (2)"), p.exec(copy), p.exec("select 1")])],
  ])("is refused by %s, and the query behind it is answered", async (_, run) => {
    await stored();
    const [, rows] = await Promise.all([failure(db(), run(), ArgumentError, "COPY"), stored()]);
    expect(rows).toEqual([1]);
  });
});

it("does not mistake the words for the command", async () => {
  expect(await db().scalar("select 'copy items from stdin' as copy", t.string)).toBe("copy items from stdin");
  await db().script("select '; copy items from stdin'; -- copy items from stdin");
});

const LINE = `${"x".repeat(1023)}\n`;
const MANY_ROWS = "copy (select repeat('x', 1023) from generate_series(1, 100000)) to stdout";
const countOf = (table: string) => db().scalar(`select count(*) from ${table}`, t.int);
const waitingFor = (event: string) => () =>
  db().scalar(
    "select count(*) from pg_stat_activity where datname = current_database() and wait_event = $1",
    [event],
    t.int,
  );

describe("back-pressure", () => {
  it("stops reading the source while the server is blocked, and an abort then stores nothing", async () => {
    const table = await scratchTable(db(), "line text check (pg_advisory_xact_lock(14) is not null)");
    await db().exec("select pg_advisory_lock(14)");
    let given = 0;
    const controller = new AbortController();
    const source = (function* () {
      for (; given < 1e6; given++) yield LINE;
    })();
    const pool = openForTest(database.url);
    const copying = failure(
      pool,
      pool.with({ signal: controller.signal }).copyFrom(`copy ${table} from stdin`, source),
      CancelledError,
    );
    await expect.poll(waitingFor("advisory")).toBe(1);
    await sleep(300);
    expect(given).toBeLessThan(50_000);
    controller.abort();
    await copying;
    await expect.poll(() => source.next().done).toBe(true);
    expect(await countOf(table)).toBe(0);
  });

  it("makes the server wait for a slow reader, and stops it when the reader leaves", async () => {
    const pool = openForTest(database.url, { maxPoolSize: 1 });
    const pid = await pool.scalar("select pg_backend_pid()");
    for await (const _ of pool.copyTo(MANY_ROWS)) {
      await sleep(300);
      await expect.poll(waitingFor("ClientWrite")).toBe(1);
      break;
    }
    expect(await pool.scalar("select pg_backend_pid()")).toBe(pid);
  });

  it("gives an error, never less data, when the time limit ends under a slow reader", async () => {
    const reading = async () => {
      for await (const _ of db().with({ timeoutMs: 200 }).copyTo(MANY_ROWS)) await sleep(5);
    };
    await failure(db(), reading(), CancelledError);
  });
});

describe("code that waits for its own connection", () => {
  it.concurrent("is answered inside the loop of a copyTo", async () => {
    await using own = await connect(database.url);
    let bytes = 0;
    for await (const chunk of own.copyTo(MANY_ROWS.replace("100000", "20000"))) {
      if (bytes === 0) expect(await own.scalar("select 1")).toBe(1);
      bytes += chunk.length;
    }
    expect(bytes).toBe(20_000 * LINE.length);
  });

  it.concurrent("fails a copyFrom that it feeds", async () => {
    await using own = await connect(database.url);
    await failure(
      own,
      own.copyFrom("copy items from stdin", own.copyTo("copy items to stdout")),
      ArgumentError,
      "another connection",
    );
  });
});

describe("a lost connection", () => {
  it("stores nothing when the backend is killed, says so, and destroys the stream", async () => {
    const table = await scratchTable(db(), "line text");
    const pool = openForTest(database.url);
    const source = new Readable({ read() {} });
    source.push(LINE.repeat(200));
    const copying = failure(
      pool,
      pool.copyFrom(`copy ${table} from stdin`, source),
      ConnectionError,
      "Nothing was stored",
    );
    const kill = "select pg_terminate_backend(pid) from pg_stat_progress_copy where relid = $1::text::regclass";
    await expect.poll(() => db().queryAll(kill, [table], t.boolean)).toEqual([true]);
    expect((await copying).outcome).toBe("not-sent");
    expect([source.destroyed, await countOf(table)]).toEqual([true, 0]);
  });

  it("has an unknown outcome once the end of the data is sent", async () => {
    const table = await scratchTable(db(), "line text");
    const { db: cut, proxy } = await connectThroughProxy(database.url);
    proxy.cutAt("the last line", "reply");
    const error = await rejection(cut.copyFrom(`copy ${table} from stdin`, ["the last line\n"]), ConnectionError);
    expect([error.outcome, await countOf(table)]).toEqual(["unknown", 1]);
  });

  it("ends a copyTo with an error", async () => {
    const { db: cut, proxy } = await connectThroughProxy(database.url);
    const reading = async () => {
      for await (const _ of cut.copyTo(MANY_ROWS)) proxy.sever();
    };
    await rejection(reading(), ConnectionError);
  });
});

it("rejects with the error of a stream that fails before there is a connection", async () => {
  const copying = openForTest(database.url).copyFrom("copy items from stdin", createReadStream("no such file"));
  await expect(copying).rejects.toMatchObject({ code: "ENOENT" });
});

it("keeps call order with the calls beside it, also after a function or a stream", async () => {
  const table = await scratchTable(db(), "n int");
  await db().exec("create function pg_temp.one() returns int return 1");
  const count = () => db().scalar(`select count(*) * pg_temp.one() from ${table}`, t.int);
  const slowly = async function* () {
    yield "1\n";
    await sleep(20);
    yield "2\n";
  };
  const text = `copy ${table} from stdin where n >= pg_temp.one()`;
  expect(await Promise.all([count(), db().copyFrom(text, slowly()), count()])).toEqual([0, { rowsAffected: 2 }, 2]);
  await db().transaction(async (tx) => {
    const stream = tx.stream("select generate_series(1, 1000)", t.int);
    await stream.next();
    expect((await Promise.all([tx.copyFrom(text, slowly()), stream.return()]))[0].rowsAffected).toBe(2);
  });
});
