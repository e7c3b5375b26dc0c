import { spawnSync } from "node:child_process";
import { cp, mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { expect, it, onTestFinished } from "vitest";

const FAULTS = [
  ["src/routes/posts.ts", "posts p join users u", "posts p left join users u", /use optional\(Author\)/],
  ["src/routes/posts.ts", "group by title", "group by titel", /column "titel" does not exist/],
  ["src/routes/dashboard.ts", "select count(*) from", "select max(id) from", /can be NULL/],
  ["src/models.ts", "@Column(t.string) email", "@Column(t.int) email", /User\.email/],
] as const;

it("fails `npm run check` on each fault planted in a copy", async () => {
  const copy = await mkdtemp(join(tmpdir(), "blog-api-"));
  onTestFinished(() => rm(copy, { recursive: true, force: true }));
  for (const name of ["src", "migrations", "package.json", "tsconfig.json"]) {
    await cp(name, join(copy, name), { recursive: true });
  }
  await symlink(resolve("node_modules"), join(copy, "node_modules"), "junction");
  for (const [file, right, wrong] of FAULTS) {
    const text = await readFile(join(copy, file), "utf8");
    expect(text).toContain(right);
    await writeFile(join(copy, file), text.replace(right, wrong));
  }

  const { status, stdout } = spawnSync("npm run --silent check -- --json", {
    cwd: copy,
    shell: true,
    encoding: "utf8",
  });
  expect(status).toBe(1);
  const { findings } = JSON.parse(stdout);
  for (const [file, , , message] of FAULTS) {
    expect(findings).toContainEqual(
      expect.objectContaining({ file, severity: "error", message: expect.stringMatching(message) }),
    );
  }
});
