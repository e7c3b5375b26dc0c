import { copyFile, mkdir, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { useBuiltPackage } from "../../support/built-package.js";
import { useDatabase } from "../../support/database.js";

const database = useDatabase();
const built = useBuiltPackage();
let projects = 0;

/** Copies a source file into a project of its own, and gives the project's folder. */
async function project(source: string, options: object): Promise<string> {
  const folder = built.path(`project-${++projects}`);
  const compilerOptions = {
    target: "es2022",
    lib: ["es2023", "esnext.disposable", "esnext.decorators"],
    module: "nodenext",
    types: ["node"],
    strict: true,
    skipLibCheck: true,
    ...options,
  };
  await mkdir(folder);
  await copyFile(new URL(source, import.meta.url), `${folder}/${basename(source)}`);
  await writeFile(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions }));
  return folder;
}

/** Each compiles the program and gives the arguments with which Node runs it. */
const compilers = {
  async tsc(folder: string) {
    await built.tsc("-p", folder);
    return [`${folder}/program.js`];
  },
  async esbuild(folder: string) {
    await build({ entryPoints: [`${folder}/program.ts`], outdir: folder, format: "esm", target: "es2022" });
    return [`${folder}/program.js`];
  },
  async tsx(folder: string) {
    return [
      built.path("node_modules/tsx/dist/cli.mjs"),
      "--tsconfig",
      `${folder}/tsconfig.json`,
      `${folder}/program.ts`,
    ];
  },
};

const dialects = {
  legacy: { experimentalDecorators: true },
  "legacy with metadata": { experimentalDecorators: true, emitDecoratorMetadata: true },
  standard: {},
};

const everywhere = {
  row: [
    { id: 1 },
    {
      id: 2,
      lives: 9,
      bornAt: "2024-03-01T10:00:00.000Z",
      tags: ["a"],
      indoors: true,
      photo: { type: "Buffer", data: [1] },
      price: { amount: 1.5 },
      sound: "meow",
    },
    { id: 3, breed: null, weight: "12.50" },
  ],
  classes: ["Base", "Cat", "Dog", "Money"],
  absent: null,
  folded: [[{ id: 1 }, [{ amount: 1 }, { amount: 2 }]]],
  leaked: "MappingError",
};
const unchecked = { ...everywhere, mistyped: { total: "1.50" } };
const checked = { ...everywhere, mistyped: expect.stringMatching(/^MappingError: .*Mistyped\.total.*t\.number/s) };

describe.each([
  ["tsc", "legacy", unchecked],
  ["tsc", "legacy with metadata", checked],
  ["tsc", "standard", unchecked],
  ["esbuild", "legacy", unchecked],
  ["esbuild", "standard", unchecked],
  ["tsx", "legacy with metadata", unchecked],
  ["tsx", "standard", unchecked],
] as const)("%s, %s", { timeout: 120_000 }, (compiler, dialect, report) => {
  it.each([true, false])("maps rows with useDefineForClassFields %s", async (useDefineForClassFields) => {
    const folder = await project("dialects/program.ts", { ...dialects[dialect], useDefineForClassFields });
    const args = await compilers[compiler](folder);
    expect(JSON.parse(await built.node(...args, database.url))).toEqual(report);
  });
});

it("maps the same rows where code generation is forbidden", { timeout: 120_000 }, async () => {
  const args = await compilers.esbuild(await project("dialects/program.ts", dialects.legacy));
  expect(JSON.parse(await built.node("--disallow-code-generation-from-strings", ...args, database.url))).toEqual(
    unchecked,
  );
});

it.each(["legacy", "standard"] as const)(
  "gives the promised compile errors with %s decorators",
  { timeout: 120_000 },
  async (dialect) => {
    const folder = await project("decorators.spec-d.ts", { ...dialects[dialect], noEmit: true });
    expect(await built.tsc("-p", folder, "--listFiles")).toContain("decorators.spec-d.ts");
  },
);
