import { parseArgs } from "node:util";
import type { Schedule } from "./harness.js";
import type { Probe, Workload } from "./workload.js";

export interface Options {
  readonly workloads: readonly (Workload | Probe)[];
  readonly schedule: Schedule;
  readonly quick: boolean;
  readonly memory: boolean;
  /** Whether to redraw the chart in the docs. */
  readonly chart: boolean;
}

/** Reads the command line. On a mistake it prints the usage and ends the process. */
export function parseOptions(available: readonly (Workload | Probe)[]): Options {
  try {
    const { values, positionals: filters } = parseArgs({
      options: {
        quick: { type: "boolean" },
        rounds: { type: "string" },
        chart: { type: "boolean" },
        "no-memory": { type: "boolean" },
      },
      allowPositionals: true,
    });
    const quick = values.quick ?? false;
    const rounds = Number(values.rounds ?? (quick ? 1 : 15));
    if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds takes a whole number from 1 up.");
    const unknown = filters.find((filter) => !available.some(({ name }) => name.includes(filter)));
    if (unknown !== undefined) throw new Error(`No workload has "${unknown}" in its name.`);

    const workloads = available.filter(
      ({ name }) => filters.length === 0 || filters.some((part) => name.includes(part)),
    );
    return {
      workloads,
      schedule: { warmUpRounds: quick ? 0 : 1, rounds },
      quick,
      memory: process.platform === "linux" && !values["no-memory"],
      chart: values.chart ?? false,
    };
  } catch (error) {
    console.error((error as Error).message);
    console.error(
      "Usage: npm run bench -- [--quick] [--rounds N] [--no-memory] [--chart] [part of a workload's name ...]",
    );
    console.error(`Workloads: ${available.map(({ name }) => name).join(", ")}`);
    process.exit(2);
  }
}
