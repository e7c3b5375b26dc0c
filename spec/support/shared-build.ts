import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestProject } from "vitest/node";

declare module "vitest" {
  interface ProvidedContext {
    sharedBuild: string;
  }
}

/** Names the place where the first spec to build the package leaves it for the rest of the run. */
export default function setup(project: TestProject): () => void {
  const folder = mkdtempSync(join(tmpdir(), "rowsplit-shared-"));
  const dist = join(folder, "dist");
  project.provide("sharedBuild", dist);
  project.onTestsRerun(() => rmSync(dist, { recursive: true, force: true }));
  return () => rmSync(folder, { recursive: true, force: true });
}
