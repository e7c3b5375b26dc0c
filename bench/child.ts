import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** Runs one of the benchmark's programs in a process of its own, and gives the JSON that it prints. */
export async function runChild<T>(program: string, url: string, ...args: string[]): Promise<T> {
  const path = fileURLToPath(new URL(program, import.meta.url));
  const options = { env: { ...process.env, DATABASE_URL: url } };
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ["--expose-gc", "--import", "tsx", path, ...args],
    options,
  );
  return JSON.parse(stdout);
}
