import type { Clients } from "./clients.js";

/** One way to do a workload's job with one library. */
export interface Contender {
  readonly library: string;
  readonly variant: string;
  run(): Promise<unknown[]>;
}

export interface Job {
  readonly title: string;
  /** How many items each contender must give. */
  readonly length: number;
  /** Runs in one timed sample, for jobs too short to time singly. */
  readonly repeats: number;
  readonly contenders: readonly Contender[];
}

export interface Workload {
  /** What the command line's filter matches. */
  readonly name: string;
  /** Loads the data. `quick` asks for little of it. */
  prepare(clients: Clients, quick: boolean): Promise<Job>;
}

/** A measurement that has no contenders. */
export interface Probe {
  readonly name: string;
  report(url: string, quick: boolean): Promise<string>;
}
