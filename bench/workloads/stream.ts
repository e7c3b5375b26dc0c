import { runChild } from "../child.js";
import type { Probe } from "../workload.js";

function streamOf(name: string, sizes: readonly number[]): Probe {
  return {
    name,
    async report({ url }, quick) {
      const rows: Record<string, number[]> = {};
      for (const size of quick ? sizes.map((full) => full / 100) : sizes) {
        rows[`${size.toLocaleString("en")} rows`] = [
          (await runChild<number>("stream-memory.ts", url, `${size}`)) / 1e6,
        ];
      }
      const title = "rows of 10 columns to a reader that pauses for 1 ms every 500 rows, each size in a new process";
      return { title, headings: ["peak MB"], rows };
    },
  };
}

export const stream = streamOf("stream", [200_000, 2_000_000]);
export const longStream: Probe = { ...streamOf("stream-50m", [50_000_000]), onRequest: true };
