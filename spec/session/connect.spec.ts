import { inspect } from "node:util";
import { ConfigurationError, ConnectionError, connect, RowsplitError, t } from "rowsplit";
import { afterEach, describe, expect, it, vi } from "vitest";
import { useDatabase } from "../support/database.js";
import { expectAnswers, rejection } from "../support/failure.js";
import { connectThroughProxy, startProxy } from "../support/proxy.js";

const database = useDatabase();

function parts() {
  const url = new URL(database.url);
  const [user, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)];
  return { host: url.hostname, port: Number(url.port || 5432), user, password, database: url.pathname.slice(1) };
}

function urlWith(changes: Partial<URL>): string {
  return Object.assign(new URL(database.url), changes).href;
}

async function expectReachesDatabase(url?: string, options?: { password: () => Promise<string> }): Promise<void> {
  await using db = await connect(url, options);
  expect(await db.scalar("select current_database()", t.string)).toBe(parts().database);
}

afterEach(() => vi.unstubAllEnvs());

describe("connect", () => {
  it("prefers the URL to DATABASE_URL", async () => {
    vi.stubEnv("DATABASE_URL", urlWith({ pathname: "/missing" }));
    await expectReachesDatabase(database.url);
  });

  it("prefers DATABASE_URL to the PG variables", async () => {
    vi.stubEnv("DATABASE_URL", database.url);
    vi.stubEnv("PGDATABASE", "missing");
    await expectReachesDatabase();
  });

  it("falls back to the PG variables", async () => {
    vi.stubEnv("DATABASE_URL", undefined);
    for (const [name, value] of Object.entries(parts())) vi.stubEnv(`PG${name.toUpperCase()}`, String(value));
    await expectReachesDatabase();
  });

  it("takes the options of pg.Client", async () => {
    vi.stubEnv("DATABASE_URL", undefined);
    await using db = await connect(undefined, { ...parts(), application_name: "spec" });
    expect(await db.scalar("show application_name", t.string)).toBe("spec");
  });

  it("takes a password function beside a URL", async () => {
    await expectReachesDatabase(urlWith({ password: "" }), { password: async () => parts().password });
  });

  it("reports a missing database", async () => {
    await rejection(connect(urlWith({ pathname: "/missing" })), ConnectionError, "missing");
  });

  it("reports a closed port", async () => {
    const proxy = await startProxy(database.url);
    await proxy.close();
    await rejection(connect(proxy.url), ConnectionError, "ECONNREFUSED");
  });

  it.each([
    ["a refused login", () => urlWith({ username: "nobody_at_all", password: "hunter2" })],
    ["a malformed URL", () => "postgres://user:hunter2@127.0.0.1:port/db"],
  ])("keeps the password out of the error for %s", async (_, url) => {
    expect(inspect(await rejection(connect(url()), RowsplitError), { depth: null })).not.toContain("hunter2");
  });

  it.each([-1, 1.5, Number.NaN])("refuses a statementCacheSize of %d", async (statementCacheSize) => {
    await rejection(connect(database.url, { statementCacheSize }), ConfigurationError, "statementCacheSize");
  });
});

describe("the end of a connection", () => {
  it("close finishes the calls already made, refuses later ones and can be repeated", async () => {
    const db = await connect(database.url);
    const earlier = db.scalar("select $1::int from pg_sleep(0.05)", [1], t.int);
    const closing = db.close();
    await rejection(db.scalar("select 2"), ConnectionError, /closed/);
    expect(await earlier).toBe(1);
    await closing;
    await db.close();
  });

  it("disposal closes", async () => {
    const db = await connect(database.url);
    await db[Symbol.asyncDispose]();
    await rejection(db.scalar("select 1"), ConnectionError, /closed/);
  });

  it("a lost socket rejects every pending call and every later one", async () => {
    const { db, proxy } = await connectThroughProxy(database.url);
    await expectAnswers(db);
    const pending = [
      db.exec("select pg_sleep(0.5)"),
      db.exec("select $1::text", ["a"]),
      db.pipeline((p) => [p.exec("select 1")]),
    ];
    setImmediate(proxy.sever);
    await Promise.all(pending.map((call) => rejection(call, ConnectionError)));
    await rejection(db.scalar("select 1"), ConnectionError);
  });

  it("a terminated backend rejects the running call and those behind it", async () => {
    await using db = await connect(database.url);
    await Promise.all([
      rejection(
        db.exec("select pg_terminate_backend(pg_backend_pid()), pg_sleep(5)"),
        RowsplitError,
        "terminating connection",
      ),
      rejection(db.exec("select 1"), ConnectionError),
    ]);
  });
});
