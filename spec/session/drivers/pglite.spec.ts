import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ConfigurationError, connect, open, t } from "rowsplit";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { useBuiltPackage } from "../../support/built-package.js";
import { rejection } from "../../support/failure.js";
import { describeSession } from "../suite/index.js";

describe("in memory", () => {
  const db = open("pglite:?checkout_timeout=2&idle_timeout=0.05", { ambientTransactions: true });
  beforeAll(() => db.exec("select 1"));
  afterAll(() => db.close());

  describeSession(() => db, { singleConnection: true });

  it("lets a call on the pool join an ambient transaction, and refuses to listen", async () => {
    expect(await db.transaction(() => db.scalar("select 1"))).toBe(1);
    await rejection(
      db.listen("news", () => {}),
      ConfigurationError,
      "pglite:",
    );
  });

  it("keeps its data, but no session state when its one connection is replaced", async () => {
    await db.script("create table kept (n int); insert into kept values (1); create temp table gone ()");
    await expect.poll(() => db.stats).toMatchObject({ size: 0, maxSize: 1 });
    expect(await db.queryAll("select n from kept", t.int)).toEqual([1]);
    expect(await db.queryOne("select to_regclass('gone') is null, 'é'", [t.boolean, t.string])).toEqual([true, "é"]);
  });
});

describe("in a folder", () => {
  async function folder(): Promise<string> {
    const path = await mkdtemp(join(tmpdir(), "rowsplit pglite "));
    onTestFinished(() => rm(path, { recursive: true, force: true }));
    return path;
  }

  it("keeps what was committed, and refuses a second user meanwhile", async () => {
    const url = `pglite:${await folder()}/nested/db`;
    const first = await connect(url);
    await first.script("create table kept as select 1 as n");
    await rejection(connect(url), ConfigurationError, `process ${process.pid}`);
    await first.script("begin; insert into kept values (2)");
    await first.close();
    await using second = await connect(url);
    expect(await second.queryAll("select n from kept", t.int)).toEqual([1]);
  });

  it("refuses a folder that holds other files", async () => {
    const path = await folder();
    await writeFile(join(path, "notes.txt"), "");
    await rejection(connect(`pglite:${path}`), ConfigurationError, "of its own");
  });
});

describe("in a process of its own", () => {
  const built = useBuiltPackage();
  const run = (program: string, ...args: string[]) =>
    built.node("--input-type=module", "-e", `import { open } from "rowsplit"; ${program}`, ...args);

  it("lets the process exit with 0 unclosed, and loses no write by that", async () => {
    const url = `pglite:${built.path("db")}`;
    await run('await open(process.argv[1]).exec("create table kept as select 42")', url);
    expect(await run('console.log(String(await open(process.argv[1]).scalar("table kept")))', url)).toBe("42\n");
  });

  it("says what to install when the package is missing", async () => {
    const hook =
      'export const resolve = (name, context, next) => next(name.startsWith("@electric-sql") ? "not-installed" : name, context);';
    const program = `(await import("node:module")).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
      await open("pglite:").exec("select 1").catch((error) => console.log(String(error)));`;
    expect(await run(program)).toMatch(/^ConfigurationError: .*npm install @electric-sql\/pglite/);
  });
});
