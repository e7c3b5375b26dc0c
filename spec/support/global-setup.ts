import type { TestProject } from "vitest/node";
import { setting } from "../../fixtures/env-file.js";
import { startPostgresServer } from "../../fixtures/postgres-server.js";

/** Gives every spec one server to make its databases on: TEST_DATABASE_URL's, or else a throwaway one. */
export default async function setup(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  const url = setting("TEST_DATABASE_URL");
  if (url) {
    if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url)) {
      throw new Error("TEST_DATABASE_URL must look like postgres://user:password@host:5432/database.");
    }
    project.provide("serverUrl", url);
    return undefined;
  }
  const server = await startPostgresServer();
  project.provide("serverUrl", server.url);
  return server.stop;
}
