import { runChild } from "../child.js";
import type { Probe } from "../workload.js";

export const stream: Probe = {
  name: "stream",
  async report({ url }, quick) {
    const lines = ["rows of 8 columns to a reader that pauses for 1 ms every 500 rows, each size in a new process"];
    for (const rows of quick ? [5_000, 50_000] : [500_000, 5_000_000, 50_000_000]) {
      const megabytes = (await runChild<number>("stream-memory.ts", url, String(rows))) / 1e6;
      lines.push(
        `${rows.toLocaleString("en").padStart(12)} rows add ${megabytes.toFixed(1)} MB to peak resident memory`,
      );
    }
    return lines.join("\n");
  },
};
