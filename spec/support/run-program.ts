import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));

export interface Outcome {
  /** The exit code, or the signal or system error that took its place. */
  code: number | string;
  stdout: string;
  stderr: string;
}

/** Runs a program to its end, by default in the project's folder. `env` adds to this process's environment. */
export function runProgram(
  program: string,
  args: string[],
  { cwd = projectRoot, env }: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<Outcome> {
  return new Promise((resolve) => {
    execFile(program, args, { cwd, env: { ...process.env, ...env }, timeout: 100_000 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal ?? error.message) : 0, stdout, stderr }),
    );
  });
}
