import { readdirSync, readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { defineConfig } from "rolldown";

// Of zod, only the little that checks options: importing all of it costs more than importing pg.
const BUNDLED = ["zod/mini", "leven", "denque"];

function licencesOf(moduleIds) {
  return BUNDLED.map((id) => id.split("/")[0])
    .filter((name) => moduleIds.some((id) => id.replaceAll("\\", "/").includes(`node_modules/${name}/`)))
    .map((name) => {
      const folder = new URL(`node_modules/${name}/`, import.meta.url);
      const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
      return `/*! This file holds parts of ${name}.\n\n${readFileSync(new URL(file, folder), "utf8")}*/`;
    })
    .join("\n");
}

// Node takes longer to find and link a hundred small modules than to run them, so the package ships a few large ones.
// Shared code goes in shared chunks: there is one copy of each class, whichever entry is imported.
export default defineConfig({
  input: { index: "src/index.ts", "model/index": "src/model/index.ts", cli: "src/cli/main.ts" },
  external: (id) => !id.startsWith(".") && !isAbsolute(id) && !BUNDLED.includes(id),
  platform: "node",
  transform: { target: "es2022" },
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    postFooter: ({ moduleIds }) => licencesOf(moduleIds),
  },
});
