import pg from "pg";
import {
  CancelledError,
  ConfigurationError,
  ConnectionError,
  optional,
  QueryError,
  type Session,
  TransactionError,
  t,
  wrap,
} from "rowsplit";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { useDatabase } from "../support/database.js";
import { failure, rejection } from "../support/failure.js";
import { startProxy } from "../support/proxy.js";
import { scratchTable } from "../support/scratch-table.js";
import { describeSession } from "./suite/index.js";

const database = useDatabase();
let pool: pg.Pool;
let client: pg.Client;

beforeAll(async () => {
  pool = new pg.Pool({ connectionString: database.url, max: 3 });
  client = await new pg.Client({ connectionString: database.url }).connect();
});
afterAll(() => Promise.all([pool.end(), client.end()]));

async function ownClient(config: pg.ClientConfig = {}): Promise<pg.Client> {
  const own = new pg.Client({ connectionString: database.url, ...config }).on("error", () => {});
  onTestFinished(() => own.end());
  return own.connect();
}

describe("on a pg pool", () => {
  afterEach(() => expect.poll(() => pool.totalCount - pool.idleCount, { interval: 2 }).toBe(0));
  describeSession(() => wrap(pool));

  it("refuses a plain BEGIN, and survives a killed backend", async () => {
    await failure(wrap(pool), wrap(pool).exec("begin"), TransactionError);
    await failure(
      wrap(pool),
      wrap(pool).exec("select pg_terminate_backend(pg_backend_pid())"),
      ConnectionError,
      "unknown",
    );
  });

  it("can be cancelled while it waits for a client", async () => {
    const held = await Promise.all([1, 2, 3].map(() => pool.connect()));
    await rejection(wrap(pool).with({ timeoutMs: 10 }).exec("select 1"), CancelledError);
    for (const each of held) each.release();
  });
});

describe("on a pg client", () => describeSession(() => wrap(client)));

describe("in a pg client's open transaction", () => {
  beforeEach(() => client.query("begin"));
  afterEach(() => client.query("rollback"));
  describeSession(() => wrap(client), { inTransaction: true });

  it("leaves no portal of a stream open", async () => {
    await wrap(client).queryEach("select generate_series(1, 3)", t.int, () => {});
    expect((await client.query("select name from pg_cursors")).rows).toEqual([]);
  });

  it("shares that transaction, and never commits it", async () => {
    const db = wrap(client);
    await client.query("create table shared (n int); insert into shared values (1)");
    await db.transaction(async (tx) => {
      await tx.exec("insert into shared values (2)");
      await client.query("insert into shared values (3)");
    });
    expect(await db.queryAll("select n from shared", t.int)).toEqual([1, 2, 3]);
    await rejection(db.exec("select 1 / 0"), QueryError);
    expect(client.getTransactionStatus()).toBe("E");
    await client.query("rollback");
    expect(await db.scalar("select to_regclass('shared')", optional(t.string))).toBeNull();
  });
});

it("commits for real once the owner's transaction has ended", async () => {
  const db = wrap(client);
  await client.query("begin");
  const table = await scratchTable(db, "n int");
  await client.query("commit");
  await db.transaction((tx) => tx.exec(`insert into ${table} values (1)`));
  expect((await pool.query(`table ${table}`)).rows).toEqual([{ n: 1 }]);
});

it("gives the same values whatever type parsers and DateStyle are set, and leaves both alone", async () => {
  const original = pg.types.getTypeParser(20);
  pg.types.setTypeParser(20, () => "mangled");
  onTestFinished(() => pg.types.setTypeParser(20, original));
  const own = await ownClient({ options: "-c DateStyle=German -c TimeZone=Asia/Tokyo" });
  const text = "select 5::int8 as n, '2024-03-01 10:00+00'::timestamptz as at, '2024-03-01'::date::text as day";
  expect(await wrap(own).queryOne(text, [t.int, t.timestamp, t.string])).toEqual([
    5,
    new Date("2024-03-01T10:00Z"),
    "01.03.2024",
  ]);
  expect((await own.query(text)).rows).toMatchObject([{ n: "mangled", day: "01.03.2024" }]);
});

it("leaves the client's listeners, statements and query_timeout as it found them", async () => {
  const own = await ownClient({ query_timeout: 300 });
  const listeners = () => ["data", "error", "close"].map((event) => own.connection.stream.listeners(event));
  await own.query({ name: "theirs", text: "select 1" });
  const before = listeners();
  await wrap(own).pipeline((p) => [p.scalar("select $1::int", [1]), p.scalar("select 2")]);
  expect(listeners()).toEqual(before);
  await new Promise((resolve) => setTimeout(resolve, 400));
  expect((await own.query("select name from pg_prepared_statements")).rows).toEqual([{ name: "theirs" }]);
  expect(await wrap(own).scalar("select 3")).toBe(3);
});

it("passes on the notices and notifications that arrive during its turn, however they are cut", async () => {
  const proxy = await startProxy(database.url);
  onTestFinished(() => proxy.close());
  const own = await ownClient({ connectionString: proxy.url });
  const heard: unknown[] = [];
  own.on("notice", ({ message }) => heard.push(message)).on("notification", ({ payload }) => heard.push(payload));
  await own.query("listen news");
  proxy.chunkReplies([3]);
  await wrap(own).exec("do $$ begin raise notice 'first'; notify news, 'second'; end $$");
  expect([(await own.query("select 1 as n")).rows, heard]).toEqual([[{ n: 1 }], ["first", "second"]]);
});

it("waits for the owner's running query, and never cancels it", async () => {
  const own = await ownClient();
  const theirs = own.query("select 1 as n from pg_sleep(0.2)");
  await rejection(wrap(own).with({ timeoutMs: 20 }).exec("select pg_sleep(60)"), CancelledError);
  expect((await theirs).rows).toEqual([{ n: 1 }]);
});

it.each(["outside a transaction", "in the owner's transaction"])(
  "withdraws a call that is stopped while it waits behind the owner's query, %s",
  async (where) => {
    const [own, table] = [await ownClient(), await scratchTable(wrap(client), "n int")];
    const write = (session: Session) => session.exec(`insert into ${table} values ($1)`, [1]);
    await write(wrap(own));
    await client.query("select pg_advisory_lock(7)");
    if (where !== "outside a transaction") await own.query("begin");
    const theirs = own.query(`insert into ${table} select 2 from pg_advisory_xact_lock(7)`);
    const limited = wrap(own).with({ timeoutMs: 20 });
    await rejection(write(limited), CancelledError);
    await rejection(write(wrap(own).with({ signal: AbortSignal.timeout(20) })), CancelledError);
    await rejection(limited.transaction(write), CancelledError);
    await client.query("select pg_advisory_unlock(7)");
    await theirs;
    await own.query("commit");
    expect(await wrap(own).queryAll(`select n from ${table} order by n`, t.int)).toEqual([1, 2]);
  },
);

it("works under heavy LISTEN traffic, and the owner misses no notification", async () => {
  const proxy = await startProxy(database.url);
  onTestFinished(() => proxy.close());
  const own = await ownClient({ connectionString: proxy.url });
  const heard: string[] = [];
  own.on("notification", ({ payload }) => heard.push(payload!));
  await own.query("listen flood");
  proxy.chunkReplies([701, 97, 1500]);
  // Each holds what looks like the reply that ends pg's share of the bytes.
  const payloads = Array.from({ length: 600 }, (_, i) => `${i} 3\x04${"x".repeat(i * 3)}`);
  const flood = (async () => {
    for (let i = 0; i < payloads.length; i += 10) {
      await client.query("select pg_notify('flood', unnest($1::text[]))", [payloads.slice(i, i + 10)]);
    }
  })();
  for (let n = 0; heard.length < payloads.length; n++) {
    expect(await wrap(own).scalar("select $1::int", [n])).toBe(n);
    if (n % 3 === 0) expect((await own.query("select $1::int as n", [n])).rows).toEqual([{ n }]);
  }
  await flood;
  expect(heard).toEqual(payloads);
});

it("reads the owner's new schema inside the owner's transaction", async () => {
  const own = await ownClient();
  await own.query("begin; create temp table shifting as select 1 as a, 2 as b");
  const read = async () => (await wrap(own).query("select * from shifting")).columns.length;
  expect(await read()).toBe(2);
  await own.query("alter table shifting add c numeric");
  expect(await read()).toBe(3);
});

it("does not report a commit when the owner has rolled the transaction back", async () => {
  const [own, table] = [await ownClient(), await scratchTable(wrap(client), "n int")];
  const work = wrap(own).transaction(async (tx) => {
    await tx.exec(`insert into ${table} values (1)`);
    await own.query("rollback");
  });
  await failure(wrap(own), work, TransactionError, "own COMMIT or ROLLBACK");
  expect((await own.query(`table ${table}`)).rows).toEqual([]);
});

it("learns of the owner's transaction from a pg that does not keep its state", async () => {
  const [own, table] = [await ownClient(), await scratchTable(wrap(client), "n int")];
  Object.assign(own, { getTransactionStatus: undefined });
  await own.query("begin");
  await wrap(own).pipeline((p) => [p.exec(`insert into ${table} values (1)`), p.exec("do $$ begin end $$")]);
  await own.query("rollback");
  expect((await own.query(`table ${table}`)).rows).toEqual([]);
});

it("rejects on a client that has ended, and refuses what it cannot take turns with", async () => {
  const own = await ownClient();
  await own.end();
  await rejection(wrap(own).scalar("select 1"), ConnectionError, "Nothing was sent");
  for (const unfit of [new pg.Client({ pipeline: true }), {}, undefined])
    expect(() => wrap(unfit as never)).toThrow(ConfigurationError);
});
