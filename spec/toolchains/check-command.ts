import { deepStrictEqual, match, ok, strictEqual } from "node:assert";
import { cp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pg from "pg";
import { type Outcome, projectRoot, runProgram } from "../support/run-program.js";
import type { Check } from "./checks.js";
import { install } from "./install.js";
import { versionOf } from "./tools.js";

const FIXTURE = join(projectRoot, "fixtures/check-project");

async function createDatabase(serverUrl: string, name: string): Promise<string> {
  const url = Object.assign(new URL(serverUrl), { pathname: `/${name}` }).href;
  const schema = await readFile(join(FIXTURE, "schema.sql"), "utf8");
  for (const [target, text] of [
    [serverUrl, `create database ${name}`],
    [url, schema],
  ] as const) {
    const client = await new pg.Client(target).connect();
    await client.query(text).finally(() => client.end());
  }
  return url;
}

/** `rowsplit check`, as the tarball installs it, on copies of the fixture project. */
export function checkCommandChecks(
  { scratch, tarball }: { scratch: string; tarball: string },
  serverUrl: string,
): Check[] {
  let database: Promise<string> | undefined;

  async function checkWith(typescript?: string): Promise<Outcome> {
    const folder = join(scratch, `check-${typescript ?? "alone"}`);
    await install(folder, {
      rowsplit: `file:${tarball}`,
      "@types/node": "20.19.43",
      ...(typescript && { typescript }),
    });
    await cp(FIXTURE, folder, { recursive: true });
    const { compilerOptions } = JSON.parse(await readFile(join(projectRoot, "tsconfig.json"), "utf8"));
    const config = { compilerOptions: { ...compilerOptions, paths: {} }, include: ["src"] };
    await writeFile(join(folder, "tsconfig.json"), JSON.stringify(config));
    database ??= createDatabase(serverUrl, "check_project");
    const args = ["check", "--json", "--url", await database];
    return runProgram(join(folder, "node_modules/.bin/rowsplit"), args, { cwd: folder });
  }

  async function reportWith(typescript: string) {
    const { code, stdout, stderr } = await checkWith(typescript);
    deepStrictEqual({ code, stderr }, { code: 1, stderr: "" });
    return JSON.parse(stdout);
  }

  const [five, seven] = [versionOf("typescript-5"), versionOf("typescript-7")];
  return [
    [
      `rowsplit check: the same findings on TypeScript ${five} and ${seven}`,
      async () => {
        const report = await reportWith(seven);
        ok(report.summary.errors > 0 && report.summary.notChecked < report.summary.calls / 2);
        deepStrictEqual(await reportWith(five), report);
      },
    ],
    [
      "rowsplit check: without typescript, says to install it",
      async () => {
        const { code, stdout, stderr } = await checkWith();
        ok(code !== 0);
        strictEqual(stdout, "");
        match(stderr, /npm install -D typescript/);
      },
    ],
  ];
}
