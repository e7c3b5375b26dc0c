import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  resolve: {
    alias: [
      { find: /^rowsplit$/, replacement: fileURLToPath(new URL("src/index.ts", import.meta.url)) },
      { find: /^rowsplit\/model$/, replacement: fileURLToPath(new URL("src/model/index.ts", import.meta.url)) },
    ],
  },
  oxc: { decorator: { legacy: true, emitDecoratorMetadata: false } },
  test: {
    include: ["spec/**/*.spec.ts"],
    globalSetup: ["spec/support/global-setup.ts"],
    // Only against a hang: a busy machine must not fail a test.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    typecheck: { enabled: true, include: ["spec/**/*.spec-d.ts"] },
  },
});
