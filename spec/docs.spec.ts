import { existsSync, readdirSync, readFileSync } from "node:fs";
import { mkdir, writeFile } from "node:fs/promises";
import { beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { useBuiltPackage } from "./support/built-package.js";
import { createDatabase } from "./support/database.js";

// The `ts` blocks of a page form one program. It runs on the README's tables, then the page's own `sql` blocks.
// A top-level statement of the form `expression; // => value` is checked, ignoring prototypes.

const root = new URL("../", import.meta.url);
const pages = ["README.md", ...readdirSync(new URL("docs", root)).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith(".md"),
);
const read = (page: string): string => readFileSync(new URL(page, root), "utf8");
const blocks = (page: string, language: string): string =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map((match) => match[1]).join("\n");
const programOf = (page: string): string => `pages/${page.replace(/\W/g, "-")}`;
const withExamples = pages.filter((page) => blocks(page, "ts") !== "");

const PRELUDE = `import { deepStrictEqual } from "node:assert";
const shows = (actual: unknown, expected: unknown) => deepStrictEqual(structuredClone(actual), expected);
`;

describe("the examples", () => {
  const built = useBuiltPackage();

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
    const database = await createDatabase(
      blocks("README.md", "sql") + (page === "README.md" ? "" : blocks(page, "sql")),
    );
    vi.stubEnv("DATABASE_URL", database.url);
    onTestFinished(async () => {
      vi.unstubAllEnvs();
      await database.drop();
    });
    await expect(built.node(`${programOf(page)}.js`)).resolves.toBeTypeOf("string");
  });
});

it.each(pages)("%s links only to files and headings that exist", (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const file = new URL(path!, new URL(page, root));
    if (!existsSync(file)) return true;
    const headings = anchor ? [...readFileSync(file, "utf8").matchAll(/^#+ (.*)/gm)] : [];
    return (
      anchor &&
      !headings.some(
        ([, title]) =>
          title!
            .toLowerCase()
            .replace(/[^\w -]/g, "")
            .replaceAll(" ", "-") === anchor,
      )
    );
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
