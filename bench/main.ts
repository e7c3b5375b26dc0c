import { startPostgresServer } from "../fixtures/postgres-server.js";
import { openClients } from "./clients.js";
import { measure } from "./harness.js";
import { parseOptions } from "./options.js";
import { formatHeader, formatResults } from "./report.js";
import { t } from "./rowsplit.js";
import { outerJoin } from "./workloads/outer-join.js";
import { select42 } from "./workloads/select-42.js";
import { stream } from "./workloads/stream.js";

const WORKLOADS = [outerJoin("join-1k", 1_000), outerJoin("join-100k", 100_000), select42, stream];

// Background work would add noise, and a parallel scan would give the rows in another order each time.
const SERVER_SETTINGS = { autovacuum: "off", jit: "off", max_parallel_workers_per_gather: 0 };

const { workloads, schedule, quick } = parseOptions(WORKLOADS);
const server = await startPostgresServer({ settings: SERVER_SETTINGS });
try {
  await using clients = await openClients(server.url);
  console.log(formatHeader(await clients.rowsplit.scalar("show server_version", t.string), schedule));
  if (quick) console.log("This is a quick run on little data: it shows that the benchmark works, not who is faster.");
  for (const workload of workloads) {
    if ("report" in workload) {
      console.log(`\n${await workload.report(server.url, quick)}`);
      continue;
    }
    const job = await workload.prepare(clients, quick);
    console.log(formatResults(`${workload.name}: ${job.title}`, await measure(job, schedule)));
  }
} finally {
  await server.stop();
}
