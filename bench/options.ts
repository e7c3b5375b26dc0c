import { resolve } from "node:path";
import { parseArgs } from "node:util";
import type { Schedule } from "./harness.js";
import type { Probe, Workload } from "./workload.js";

export interface Options {
  readonly workloads: readonly (Workload | Probe)[];
  readonly schedule: Schedule;
  readonly quick: boolean;
  readonly memory: boolean;
  /** Where to save the figures, for `merge.ts`. */
  readonly json: string | undefined;
}

/** Reads the command line. On a mistake it prints the usage and ends the process. */
export function parseOptions(available: readonly (Workload | Probe)[]): Options {
  try {
    const { values, positionals: filters } = parseArgs({
      options: {
        quick: { type: "boolean" },
        rounds: { type: "string" },
        json: { type: "string" },
        "no-memory": { type: "boolean" },
      },
      allowPositionals: true,
    });
    const quick = values.quick ?? false;
    const rounds = Number(values.rounds ?? (quick ? 1 : 7));
    if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds takes a whole number from 1 up.");
    const unknown = filters.find((filter) => !available.some(({ name }) => name.includes(filter)));
    if (unknown !== undefined) throw new Error(`No workload has "${unknown}" in its name.`);

    const workloads = available.filter((workload) =>
      "onRequest" in workload && workload.onRequest
        ? filters.includes(workload.name)
        : filters.length === 0 || filters.some((part) => workload.name.includes(part)),
    );
    return {
      workloads,
      schedule: { warmUpRounds: quick ? 0 : 1, rounds },
      quick,
      memory: process.platform === "linux" && !values["no-memory"],
      json: values.json && resolve(process.env.INIT_CWD ?? "", values.json),
    };
  } catch (error) {
    console.error((error as Error).message);
    console.error(
      "Usage: npm run bench -- [--quick] [--rounds N] [--no-memory] [--json FILE] [part of a workload's name ...]",
    );
    console.error(`Workloads: ${available.map(({ name }) => name).join(", ")}`);
    process.exit(2);
  }
}
