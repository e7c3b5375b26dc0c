import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import { expect, it } from "vitest";

const source = new URL("../src/", import.meta.url);

/** The folders of `src` that each may import from. Files at its top, such as the errors, are open to all. */
const MAY_IMPORT: Record<string, string[]> = {
  cli: ["model", "session", "mapping", "values", "sql"],
  model: ["mapping", "values", "sql"],
  session: ["wire", "mapping", "values", "sql"],
  wire: ["values", "sql"],
  mapping: ["values", "sql"],
  sql: ["values"],
  values: [],
};

it.each(Object.entries(MAY_IMPORT))("%s imports only from %j", (folder, allowed) => {
  const files = readdirSync(new URL(folder, source), { recursive: true, encoding: "utf8" }).filter((name) =>
    name.endsWith(".ts"),
  );
  const imports = files.flatMap((name) => {
    const text = readFileSync(new URL(`${folder}/${name}`, source), "utf8");
    return [...text.matchAll(/ from "(\.[^"]+)"/g)].map(([, path]) => posix.join(folder, name, "..", path!));
  });
  // The model layer knows a session only by its public interface.
  const isAllowed = (path: string) =>
    !path.includes("/") ||
    [folder, ...allowed].includes(path.split("/")[0]!) ||
    (folder === "model" && path === "session/session.js");
  expect(imports.length).toBeGreaterThan(0);
  expect(imports.filter((path) => !isAllowed(path))).toEqual([]);
});
