import { readdirSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { Socket } from "node:net";
import pg from "pg";
import * as core from "rowsplit";
import * as model from "rowsplit/model";
import { describe, expect, it, onTestFinished } from "vitest";
import { useBuiltPackage } from "../support/built-package.js";
import { useDatabase } from "../support/database.js";
import { checkExamples } from "../support/doc-examples.js";

const { Column, connect, open, PrimaryKey, sql, t, wrap } = core;

const database = useDatabase(
  "create table notes (id int primary key, title text); create schema other; create table other.tags (id int)",
);

const words = (text: string): string[] => text.trim().split(/\s+/);

/** `holder` may have more. */
function expectFunctions(holder: object, names: string): void {
  expect(words(names).filter((name) => typeof Reflect.get(holder, name) !== "function")).toEqual([]);
}

const ERRORS = `ArgumentError CancelledError ConfigurationError ConnectionError ConstraintError MappingError
  NoResultsError PoolTimeoutError QueryError Rollback TooManyResultsError TransactionError`;
const QUERY_METHODS = "queryAll queryOne queryOptional scalar exec query";
const SESSION = `${QUERY_METHODS} script pipeline stream queryEach transaction tryTransaction beginTransaction with`;

@model.Table()
class Note {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) title!: string | null;
}

describe("the names", () => {
  it("of rowsplit", () => {
    expectFunctions(core, `${ERRORS} RowsplitError`);
    expectFunctions(
      core,
      "Column Embedded Entity PrimaryKey columns connect defineEntity many open optional registerDriver sql wrap",
    );
    expectFunctions(sql, "identifier join json unsafe");
    expectFunctions(t, "json array enum custom");
    const converters = words("boolean int number bigint decimal string uuid timestamp isoTimestamp date bytes");
    expect(converters.filter((name) => !Reflect.get(t, name))).toEqual([]);
  });

  it("of rowsplit/model", () => {
    expectFunctions(
      model,
      `BelongsTo HasMany HasOne Model Polymorphic SchemaError Table View destroy from fromText insert load preload reload
      schemaOf truncateAll update upsert verifySchema`,
    );
  });

  it("of errors, with their base classes", () => {
    for (const name of words(ERRORS)) expect(Reflect.get(core, name).prototype).toBeInstanceOf(core.RowsplitError);
    expect(core.RowsplitError.prototype).toBeInstanceOf(Error);
    expect(core.ConstraintError.prototype).toBeInstanceOf(core.QueryError);
    expect(model.SchemaError.prototype).toBeInstanceOf(core.RowsplitError);
  });

  it("of each kind of session", async () => {
    await using db = open(database.url);
    expectFunctions(db, `${SESSION} usingConnection checkout close`);
    expect(Object.keys(db.stats)).toEqual(expect.arrayContaining(words("size idle inUse connecting waiting maxSize")));
    await using pooled = await db.checkout();
    expectFunctions(pooled, `${SESSION} release close`);
    await using connection = await connect(database.url);
    expectFunctions(connection, `${SESSION} close`);
    await using tx = await connection.beginTransaction();
    expectFunctions(tx, `${SESSION} commit rollback afterCommit`);
    await db.pipeline((p) => expectFunctions(p, QUERY_METHODS));
    const result = await db.query("select 1 as n");
    expectFunctions(result, "next read readAll readOne scalar");
    expect(result.columns).toMatchObject([{ name: "n", type: "int4" }]);
    const pool = new pg.Pool({ connectionString: database.url });
    onTestFinished(() => pool.end());
    expectFunctions(wrap(pool), SESSION);
  });

  it("of queries and criteria", () => {
    expect.assertions(4);
    const query = model.from(Note).where(({ title }) => {
      const criteria = `eq gt gte lt lte between in isNull isNotNull asc desc asDate extract like ilike lower upper trim
        contains hasKey includes`;
      expectFunctions(title, criteria);
      expectFunctions(title.not, criteria);
      const condition = title.isNull();
      expectFunctions(condition, "and or not");
      return condition;
    });
    expectFunctions(
      query.groupBy("id"),
      `where whereHas none orderBy randomOrder limit offset paginate distinct distinctOn groupBy forUpdate resetWhere
      resetOrder resetLimit resetOffset scopes unscoped innerJoin leftJoin rightJoin fullJoin withJoined preload all stream
      first last find firstOrNull lastOrNull findOrNull exists isEmpty count sum average min max groupCount updateAll
      deleteAll truncate toSql toPreparedSql`,
    );
  });
});

describe("the options", () => {
  const URL_ONLY = "postgres://localhost/app";

  // A pool connects only when it is used, but checks its options at once.
  it.each<core.OpenOptions>([
    { connectionString: URL_ONLY },
    { host: "localhost", port: 5432, user: "ann", password: "secret", database: "app" },
    { password: () => "secret", stream: () => new Socket() },
    { ssl: true, sslnegotiation: "direct", enableChannelBinding: true, scramMaxIterations: 10_000 },
    { ssl: { rejectUnauthorized: false }, sslnegotiation: "postgres" },
    { keepAlive: true, keepAliveInitialDelayMillis: 1000, connectionTimeoutMillis: 1000 },
    { application_name: "a", fallback_application_name: "b", options: "-c search_path=app", client_encoding: "UTF8" },
    { statement_timeout: 1000, lock_timeout: 1000, idle_in_transaction_session_timeout: 1000, query_timeout: 1000 },
    { statement_timeout: false, targetSessionAttrs: "read-write" },
    { preparedStatements: false, pipelining: false, statementCacheSize: 10, onQuery() {}, onConnect() {} },
    { initialPoolSize: 0, maxPoolSize: 2, maxIdlePoolSize: 1, checkoutTimeout: 0.5, idleTimeout: 0.5 },
    { retryAttempts: 2, retryDelay: 0.5 },
  ])("take %j", async (options) => {
    await using db = options.connectionString ? open(options) : open(URL_ONLY, options);
    expect(db.stats.size).toBe(0);
  });

  it.each([
    "host=localhost&port=5432&user=ann&password=secret&dbname=app",
    "options=-c%20search_path%3Dapp&application_name=a&fallback_application_name=b&client_encoding=UTF8",
    "connect_timeout=1&keepalives=1&keepalives_idle=1",
    "statement_timeout=1&lock_timeout=1&idle_in_transaction_session_timeout=1&query_timeout=1",
    "ssl=true&sslnegotiation=direct&channel_binding=prefer",
    "ssl=no-verify",
    ...words("disable allow prefer require verify-full").map((mode) => `uselibpqcompat=true&sslmode=${mode}`),
    "sslmode=no-verify",
    ...words("any read-write read-only primary standby prefer-standby").map((attrs) => `target_session_attrs=${attrs}`),
    "prepared_statements=false&pipelining=false&statement_cache_size=10",
    "initial_pool_size=0&max_pool_size=2&max_idle_pool_size=1&checkout_timeout=0.5&idle_timeout=0.5",
    "retry_attempts=2&retry_delay=0.5",
  ])("take ?%s", async (parameters) => {
    await using db = open(`${URL_ONLY}?${parameters}`);
    expect(db.stats.size).toBe(0);
  });

  it.each(["sslcert", "sslkey", "sslrootcert"])("take a file in ?%s", (name) => {
    expect(() => open(`${URL_ONLY}?${name}=no-such-file.pem`)).toThrow(/no-such-file\.pem/);
  });

  it("of sessions, transactions and queries are taken", async () => {
    await using db = await connect(database.url);
    const limited = db.with({ signal: new AbortController().signal, timeoutMs: 100_000, prepare: false });
    const options = { isolation: "serializable", readOnly: true, deferrable: true, retries: 1 } as const;
    expect(await limited.transaction((tx) => tx.scalar("show transaction_deferrable"), options)).toBe("on");
    const notes = model.from(Note).orderBy((note) => note.title.asc({ nulls: "first" }));
    await model.upsert(db, Note, { id: 1 }, { on: "id" });
    for (const lock of [{ skipLocked: true }, { noWait: true }]) {
      expect(await db.transaction((tx) => notes.forUpdate(lock).all(tx))).toHaveLength(1);
    }
    await model.truncateAll(db, { schemas: ["public"], except: ["notes"] });
    expect(await notes.count(db)).toBe(1);
    await model.from(Note).truncate(db, { cascade: true, restartIdentity: true });
    expect(await notes.count(db)).toBe(0);
  });
});

describe("in the built package", () => {
  const built = useBuiltPackage();

  describe("the examples", () => {
    const folder = new URL("examples/", import.meta.url);
    checkExamples(built, folder, readdirSync(folder), "readme.md");
  });

  describe("the command", () => {
    const read = (file: string) => readFile(built.path(file), "utf8");
    const run = async (...args: string[]) => built.node(JSON.parse(await read("package.json")).bin.rowsplit, ...args);

    it.each(["--help", "-h", "help"])("takes %s", async (flag) => {
      expect(await run(flag)).toContain("rowsplit pull");
    });

    it("takes the flags of pull", async () => {
      await run("pull", "--url", database.url);
      expect(await read("models.ts")).toContain("class Note");
      await run("pull", "--url", database.url, "--schema", "public", "--schema", "other", "--force");
      expect(await read("models.ts")).toMatch(/^(?=.*class Note)(?=.*class Tag)/s);
      await expect(run("pull", "--dotenv", "absent.env")).rejects.toThrow("absent.env");
      await writeFile(built.path("other.env"), "");
      expect(await run("pull", "--url", database.url, "--dotenv", "other.env", "--out", "-")).toContain("class Note");
    });

    it("takes the flags and field types of model", async () => {
      const types = words("string int number bigint decimal boolean timestamp date uuid json bytes int[] int?");
      await run("model", "BlogPost", ...types.map((type, i) => `field${i}:${type}`));
      expect((await read("blog-post.ts")).match(/field\d+!/g)).toHaveLength(types.length);
      await run("model", "Other", "-f", "-o", "blog-post.ts");
      expect(await read("blog-post.ts")).toContain("class Other extends Model");
    });
  });
});
