import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { Probe } from "../workload.js";

const PROGRAM = fileURLToPath(new URL("../stream-memory.ts", import.meta.url));

export const stream: Probe = {
  name: "stream",
  async report(url, quick) {
    const lines = [
      "stream: rows of 8 columns to a reader that pauses for 1 ms every 500 rows, each size in a new process",
    ];
    for (const rows of quick ? [5_000, 50_000] : [500_000, 5_000_000, 50_000_000]) {
      const env = { ...process.env, DATABASE_URL: url };
      const { stdout } = await promisify(execFile)(process.execPath, ["--import", "tsx", PROGRAM, String(rows)], {
        env,
      });
      const megabytes = JSON.parse(stdout).addedBytes / 1e6;
      lines.push(
        `${rows.toLocaleString("en").padStart(10)} rows add ${megabytes.toFixed(1)} MB to peak resident memory`,
      );
    }
    return lines.join("\n  ");
  },
};
