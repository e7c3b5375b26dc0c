import { execFile } from "node:child_process";
import { copyFile, mkdtemp, rm, symlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";
import { afterAll, beforeAll } from "vitest";

const root = fileURLToPath(new URL("../..", import.meta.url));

export interface BuiltPackage {
  /** A path inside the package, where `import "rowsplit"` finds the build. */
  path(name: string): string;
  /** Runs Node there and gives its output. Rejects, with the output, if it fails. */
  node(...args: string[]): Promise<string>;
  tsc(...args: string[]): Promise<string>;
}

/** Builds the package into a temporary folder, for programs that need another compiler or process. */
export function useBuiltPackage(): BuiltPackage {
  let folder: string;
  const built: BuiltPackage = {
    path: (name) => join(folder, name),
    node: (...args) =>
      new Promise((resolve, reject) => {
        execFile(process.execPath, args, { cwd: folder, timeout: 100_000 }, (error, stdout) =>
          error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
        );
      }),
    tsc: (...args) => built.node(join(root, "node_modules/typescript/bin/tsc"), ...args),
  };

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), "rowsplit-build-"));
    await copyFile(join(root, "package.json"), built.path("package.json"));
    await symlink(join(root, "node_modules"), built.path("node_modules"), "junction");
    await built.tsc("-p", join(root, "tsconfig.build.json"), "--outDir", built.path("dist"));
    const { output, ...input } = (await import(join(root, "rolldown.config.mjs"))).default;
    await build({ ...input, cwd: root, output: { ...output, dir: built.path("dist") } });
  }, 120_000);
  afterAll(() => rm(folder, { recursive: true, force: true }));
  return built;
}
