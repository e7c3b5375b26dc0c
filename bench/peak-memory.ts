// Run as a child process, for one contender's first run. Prints what that adds to the peak resident memory.
import { readFileSync, writeFileSync } from "node:fs";
import { Clients } from "./clients.js";
import { collectGarbage } from "./harness.js";
import { WORKLOADS } from "./workloads/index.js";

const [name, index, quick] = process.argv.slice(2);
await using clients = new Clients(process.env.DATABASE_URL!);
const job = await WORKLOADS.find((workload) => workload.name === name)!.job(clients, quick === "true");
await job.reset?.();
collectGarbage();
// Linux can reset the peak, which loading the libraries has already raised.
writeFileSync("/proc/self/clear_refs", "5");
const peakBytes = (): number => Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]) * 1024;
const before = peakBytes();
await job.contenders[Number(index)]!.run();
// The kernel counts pages lazily, so a run that adds nothing can seem to take some away.
console.log(Math.max(0, peakBytes() - before));
