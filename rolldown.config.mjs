import { defineConfig } from "rolldown";

// Node takes longer to find and link a hundred small modules than to run them, so the package ships a few large ones.
// Shared code goes in shared chunks: there is one copy of each class, whichever entry is imported.
export default defineConfig({
  input: { index: "src/index.ts", "model/index": "src/model/index.ts", cli: "src/cli/main.ts" },
  external: /^[^./]/,
  platform: "node",
  transform: { target: "es2022" },
  output: { dir: "dist", chunkFileNames: "chunks/[name].js", minifyInternalExports: false },
});
