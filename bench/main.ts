import { writeFileSync } from "node:fs";
import { startPostgresServer } from "../fixtures/postgres-server.js";
import { drawChart } from "./chart.js";
import { runChild } from "./child.js";
import { Clients } from "./clients.js";
import { measure, median } from "./harness.js";
import { parseOptions } from "./options.js";
import { formatHeader, formatResults } from "./report.js";
import { type Result, summarize } from "./results.js";
import { connect, t } from "./rowsplit.js";
import { PROBES, WORKLOADS } from "./workloads/index.js";

// Background work would add noise, and a parallel scan would give the rows in another order each time.
const SERVER_SETTINGS = {
  autovacuum: "off",
  jit: "off",
  max_parallel_workers_per_gather: 0,
  synchronize_seqscans: "off",
};

const MEMORY_RUNS = 3;

const { workloads, schedule, quick, memory, chart } = parseOptions([...WORKLOADS, ...PROBES]);
const server = await startPostgresServer({ settings: SERVER_SETTINGS });
try {
  await using admin = await connect(server.url);
  console.log(formatHeader(await admin.scalar("show server_version", t.string), schedule));
  if (quick) console.log("This is a quick run on little data: it shows that the benchmark works, not who is faster.");
  const charted = new Map<string, Result[]>();
  for (const workload of workloads) {
    await using clients = new Clients(server.url);
    if ("report" in workload) {
      console.log(`\n${workload.name}: ${await workload.report(clients, quick)}`);
      continue;
    }
    const job = await workload.job(clients, quick);
    if (job.schema) await admin.script(job.schema);
    const results = summarize(await measure(job, schedule));
    for (const [index, result] of results.entries()) {
      if (!memory || !result.isBest || result.library.endsWith("floor")) continue;
      const peaks: number[] = [];
      while (peaks.length < (quick ? 1 : MEMORY_RUNS)) {
        peaks.push(await runChild("peak-memory.ts", server.url, workload.name, String(index), String(quick)));
      }
      result.peakBytes = median(peaks);
    }
    console.log(formatResults(`${workload.name}: ${job.title}`, results));
    charted.set(job.title, results);
  }
  if (chart) writeFileSync(new URL("../docs/performance.svg", import.meta.url), drawChart(charted));
} finally {
  await server.stop();
}
