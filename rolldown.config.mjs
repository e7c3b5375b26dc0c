import { readFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { defineConfig } from "rolldown";

const zodLicence = readFileSync(new URL("node_modules/zod/LICENSE", import.meta.url), "utf8");

// Node takes longer to find and link a hundred small modules than to run them, so the package ships a few large ones.
// Shared code goes in shared chunks: there is one copy of each class, whichever entry is imported.
export default defineConfig({
  input: { index: "src/index.ts", "model/index": "src/model/index.ts", cli: "src/cli/main.ts" },
  // Importing zod costs more than importing pg, so the little of it that checks options is bundled.
  external: (id) => !id.startsWith(".") && !isAbsolute(id) && id !== "zod/mini",
  platform: "node",
  transform: { target: "es2022" },
  output: {
    dir: "dist",
    chunkFileNames: "chunks/[name].js",
    minifyInternalExports: false,
    postFooter: ({ moduleIds }) =>
      moduleIds.some((id) => /node_modules[\\/]zod[\\/]/.test(id))
        ? `/*! This file holds parts of zod.\n\n${zodLicence}*/`
        : "",
  },
});
