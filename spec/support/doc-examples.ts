import { readFileSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { beforeAll, expect, it, onTestFinished, vi } from "vitest";
import type { BuiltPackage } from "./built-package.js";
import { createDatabase } from "./database.js";

const PRELUDE = `import { deepStrictEqual } from "node:assert";
const shows = (actual: unknown, expected: unknown) => deepStrictEqual(structuredClone(actual), expected);
`;

/** The code blocks of a Markdown file that are in one language, joined. */
export const blocksOf = (file: URL, language: string): string =>
  [...readFileSync(file, "utf8").matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))]
    .map((match) => match[1])
    .join("\n");

const programOf = (page: string): string => `pages/${page.replace(/\W/g, "-")}`;

/**
 * Adds a test for each of the Markdown `pages` in `folder` that has examples. The `ts` blocks of a page form one program.
 * It runs on the tables of `firstPage`, then the page's own `sql` blocks. A top-level statement of the form
 * `expression; // => value` is checked, ignoring prototypes.
 */
export function checkExamples(built: BuiltPackage, folder: URL, pages: readonly string[], firstPage: string): void {
  const blocks = (page: string, language: string): string => blocksOf(new URL(page, folder), language);
  const withExamples = pages.filter((page) => blocks(page, "ts") !== "");

  beforeAll(async () => {
    await mkdir(built.path("pages"));
    for (const page of withExamples) {
      const program = blocks(page, "ts").replace(/^(\S.*(?:\n[ )\]}].*)*?); \/\/ => (.+)$/gm, "shows($1, $2);");
      await writeFile(built.path(`${programOf(page)}.ts`), PRELUDE + program);
    }
    const compilerOptions = {
      strict: true,
      target: "es2022",
      module: "nodenext",
      types: ["node"],
      lib: ["esnext"],
      skipLibCheck: true,
    };
    await writeFile(built.path("pages/tsconfig.json"), JSON.stringify({ compilerOptions }));
    await built.tsc("-p", "pages");
  });

  it.each(withExamples)("of %s compile, run and give what they show", async (page) => {
    const database = await createDatabase(blocks(firstPage, "sql") + (page === firstPage ? "" : blocks(page, "sql")));
    vi.stubEnv("DATABASE_URL", database.url);
    onTestFinished(async () => {
      vi.unstubAllEnvs();
      await database.drop();
    });
    await expect(built.node(`${programOf(page)}.js`)).resolves.toBeTypeOf("string");
  });
}
