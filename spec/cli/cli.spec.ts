import { existsSync, readFileSync } from "node:fs";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { describe, expect, it } from "vitest";
import { useBuiltPackage } from "../support/built-package.js";
import { useDatabase } from "../support/database.js";
import { runProgram } from "../support/run-program.js";

const built = useBuiltPackage();
const awkward = useDatabase(readFileSync(new URL("../../fixtures/awkward-schema.sql", import.meta.url), "utf8"));
let folders = 0;

/** A new folder, and the command as it runs there with no database named in its environment. */
async function workspace() {
  const name = `work-${folders++}`;
  const cwd = built.path(name);
  await mkdir(cwd);
  const env = { DATABASE_URL: "", PGHOST: "", PGDATABASE: "" };
  return {
    path: (file: string) => `${cwd}/${file}`,
    rowsplit: (...args: string[]) => runProgram(process.execPath, [built.path("dist/cli.js"), ...args], { cwd, env }),
    /** Compiles the folder and `program` in both dialects, and gives what the program prints, which must agree. */
    async run(program: string, url: string, { skipLibCheck = true } = {}): Promise<unknown> {
      const prelude =
        'import { open } from "rowsplit"; import * as m from "rowsplit/model"; const db = open(process.argv[2]);';
      await writeFile(`${cwd}/main.ts`, prelude + program);
      const outputs = [];
      for (const legacy of [false, true]) {
        const dialect = { experimentalDecorators: legacy, emitDecoratorMetadata: legacy, verbatimModuleSyntax: true };
        const compilerOptions = {
          strict: true,
          noUnusedLocals: true,
          target: "es2022",
          module: "nodenext",
          types: ["node"],
          skipLibCheck,
          ...dialect,
        };
        await writeFile(`${cwd}/tsconfig.json`, JSON.stringify({ compilerOptions }));
        await built.tsc("-p", name);
        outputs.push(await built.node(`${name}/main.js`, url));
      }
      expect(outputs[1]).toBe(outputs[0]);
      return JSON.parse(outputs[0]!);
    },
  };
}

const VERIFY_AND_COUNT = `import * as models from "./models.js";
  const classes: (new () => object)[] = Object.values(models);
  await m.verifySchema(db, classes);
  const counts: Record<string, number> = {};
  for (const type of classes) counts[type.name] = (await m.from(type).all(db)).length;`;

describe("rowsplit pull", () => {
  it("writes models of awkward names that compile, pass verifySchema, and read and write", {
    timeout: 90_000,
  }, async () => {
    const { rowsplit, run } = await workspace();
    expect(await rowsplit("pull", "--url", awkward.url, "--schema", "public", "--schema", "other side")).toMatchObject({
      code: 0,
      stdout: "Wrote models.ts.\n",
    });
    const program = `${VERIFY_AND_COUNT}
      const order = await m.insert(db, models.Order, { buyerId: 1n, select: ["it's \\"on\\"\\n*/ \`\${x}\`"] });
      const user = await m.from(models.User).preload("ordersByBuyer", (q) => q.preload("orderLines")).preload("profile").first(db);
      await m.destroy(db, order);
      console.log(JSON.stringify([counts, order.mood, user.ordersByBuyer.map((o) => o.orderLines.length), user.profile?.grid]));`;
    const counts = {
      _2Fast: 1,
      BigSpender: 1,
      DateRecord: 0,
      Event: 1,
      Order: 1,
      OrderLine: 1,
      OrderLineNote: 1,
      OtherSideUser: 0,
      Profile: 1,
      TableRecord: 0,
      User: 1,
      UserRecord: 0,
    };
    // The package's declarations are the same for every program, so only this one has them checked too.
    expect(await run(program, awkward.url, { skipLibCheck: false })).toEqual([counts, "sky blue", [1, 0], [[1, 2]]]);
  });

  it("does not repeat a table's name in an association", async () => {
    const { stdout } = await (await workspace()).rowsplit("pull", "--url", awkward.url, "--out", "-");
    expect(stdout).toContain('@BelongsTo(() => Order, { foreignKey: "order" }) orderRef?:');
    expect(stdout).toContain(" emailUser?:");
  });

  it.each([
    ["number", "t.int"],
    ["string", "t.decimal"],
    ["bigint", "t.bigint"],
  ])("writes int8 as %s", async (type, converter) => {
    const { stdout } = await (await workspace()).rowsplit("pull", "--url", awkward.url, "--out", "-", "--int8", type);
    expect(stdout).toContain(`@PrimaryKey(${converter}) id!: Generated<${type}>;\n  @Column({ key: "E-Mail"`);
    expect(stdout).toContain(`@Column({ converter: ${converter}, nullable: true }) sellerId!: ${type} | null;`);
  });

  describe.skipIf(!process.env.CHINOOK_SQL)("on Chinook", () => {
    const chinook = useDatabase(process.env.CHINOOK_SQL && readFileSync(process.env.CHINOOK_SQL, "utf8"));

    it("writes models that compile, pass verifySchema and follow their associations", async () => {
      const { rowsplit, run } = await workspace();
      await rowsplit("pull", "--url", chinook.url);
      const program = `${VERIFY_AND_COUNT}
        const artists = await m.from(models.Artist).preload("albums").all(db);
        const staff = await m.from(models.Employee).preload("reportsToEmployee").all(db);
        console.log(JSON.stringify([classes.length, counts.Track, artists.filter((a) => !a.albums.length).length, staff.filter((e) => !e.reportsToEmployee).length]));`;
      expect(await run(program, chinook.url)).toEqual([11, 3503, 71, 1]);
    });
  });

  it.each<[string, (url: string) => string | Buffer]>([
    ["a byte-order mark and CRLF", (url) => `\uFEFFDATABASE_URL=${url}\r\nOTHER=1\r\n`],
    ["export and quotes", (url) => `  # it's a comment\n\nexport  DATABASE_URL = "${url}" # here\n`],
    ["single quotes after a stray one", (url) => `NAME="unclosed\nDATABASE_URL='${url}'\nLAST="x"`],
    ["UTF-16", (url) => Buffer.from(`\uFEFFDATABASE_URL=${url}\r\n`, "utf16le")],
  ])("reads a .env with %s", async (_, contents) => {
    const { rowsplit, path } = await workspace();
    await writeFile(path(".env"), contents(awkward.url));
    expect(await rowsplit("pull", "--out", "-")).toMatchObject({
      code: 0,
      stdout: expect.stringContaining("export class Order "),
    });
  });

  it("overwrites only when asked, and not when it fails", async () => {
    const { rowsplit, path } = await workspace();
    await writeFile(path("models.ts"), "mine");
    expect(await rowsplit("pull", "--url", awkward.url)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("--force"),
    });
    expect((await rowsplit("pull", "--url", awkward.url, "--force", "--schema", "publik")).stderr).toContain(
      'Did you mean "public"?',
    );
    expect(await readFile(path("models.ts"), "utf8")).toBe("mine");
    await rowsplit("pull", "--url", awkward.url, "--force");
    expect(await readFile(path("models.ts"), "utf8")).toContain("export class Order ");
  });
});

describe("rowsplit model", () => {
  const database = useDatabase(`create table blog_posts (
    id serial primary key, title text not null, word_count int, tags text[] not null, extra jsonb,
    created_at timestamptz not null, updated_at timestamptz not null)`);

  it("writes one model that works", async () => {
    const { rowsplit, run } = await workspace();
    const args = ["model", "BlogPost", "title:string", "word_count:int?", "tags:string[]", "extra:json?"];
    expect((await rowsplit(...args)).stdout).toBe("Wrote blog-post.ts.\n");
    expect((await rowsplit(...args)).code).toBe(1);
    const program = `import { BlogPost } from "./blog-post.js";
      await m.verifySchema(db, [BlogPost]);
      const { wordCount, tags } = await m.insert(db, BlogPost, { title: "a", tags: ["b"] });
      console.log(JSON.stringify([wordCount, tags]));`;
    expect(await run(program, database.url)).toEqual([null, ["b"]]);
  });
});

it.each([
  [[], "Usage:"],
  [["pul"], 'Did you mean "pull"?'],
  [["pull"], "DATABASE_URL"],
  [["pull", "--froce"], "--froce"],
  [["pull", "--dotenv", "missing.env"], "no file missing.env"],
  [["pull", "--int8", "int"], "bigint, number, string"],
  [["model"], "class name"],
  [["model", "../User"], "class name"],
  [["model", "Date"], "another name"],
  [["model", "User", "age"], "name:type"],
  [["model", "User", "age:itn"], "The types are"],
  [["model", "User", "id:int"], "Model has it"],
  [["model", "User", "a:int", "a:int"], "twice"],
])("refuses %j, writes nothing and shows no stack", async (args, message) => {
  const { rowsplit, path } = await workspace();
  const { code, stderr } = await rowsplit(...args);
  expect([code, existsSync(path("models.ts")), existsSync(path("user.ts"))]).toEqual([1, false, false]);
  expect(stderr).toContain(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

it.each([[["--help"]], [["pull", "-h"]]])("shows its help for %j", async (args) => {
  expect(await (await workspace()).rowsplit(...args)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("--schema"),
  });
});
