import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { copyFile, cp, mkdtemp, rename, rm, symlink } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "rolldown";
import { afterAll, beforeAll, inject } from "vitest";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Optimising PGlite's WebAssembly takes seconds, which a short program never earns back. */
const NODE_FLAGS = ["--liftoff-only"];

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
  const run = (program: string, args: string[]) =>
    new Promise<string>((resolve, reject) => {
      execFile(program, args, { cwd: folder, timeout: 100_000 }, (error, stdout) =>
        error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
      );
    });
  const built: BuiltPackage = {
    path: (name) => join(folder, name),
    node: (...args) => run(process.execPath, [...NODE_FLAGS, ...args]),
    // Each of the compiler's threads would repeat much of the work, while other specs need the cores.
    tsc: (...args) => run(nativeCompiler(), ["--singleThreaded", ...args]),
  };

  async function buildInto(dist: string): Promise<void> {
    const draft = await mkdtemp(`${dist}-`);
    await built.tsc("-p", join(root, "tsconfig.build.json"), "--outDir", join(draft, "cjs"));
    // Node loads only the first build, the ES modules.
    const [{ output, ...input }] = (await import(join(root, "rolldown.config.mjs"))).default;
    await build({ ...input, cwd: root, output: { ...output, dir: draft } });
    await rename(draft, dist).catch((error) => {
      // Another worker may have finished first.
      if (!existsSync(dist)) throw error;
    });
  }

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), "rowsplit-build-"));
    await copyFile(join(root, "package.json"), built.path("package.json"));
    await symlink(join(root, "node_modules"), built.path("node_modules"), "junction");
    const dist = inject("sharedBuild");
    if (!existsSync(dist)) await buildInto(dist);
    await cp(dist, built.path("dist"), { recursive: true });
  }, 120_000);
  afterAll(() => rm(folder, { recursive: true, force: true }));
  return built;
}

/** The program that `tsc` starts a Node process only to launch. */
function nativeCompiler(): string {
  const typescript = createRequire(import.meta.url).resolve("typescript/package.json");
  const native = createRequire(typescript).resolve(
    `@typescript/typescript-${process.platform}-${process.arch}/package.json`,
  );
  return join(native, "../lib", process.platform === "win32" ? "tsc.exe" : "tsc");
}
