import type { Clients } from "./clients.js";

/** One way to do a workload's job with one library. */
export interface Contender {
  readonly library: string;
  readonly variant: string;
  run(): Promise<unknown[]>;
  /** Puts one result in the common form, outside the timing. Prototypes are not compared. */
  readonly comparable?: (item: never) => unknown;
  /** For the floor that decodes nothing, and so has no results to compare. */
  readonly givesNothing?: boolean;
  /** A further figure for the report, about the last run. */
  readonly note?: () => string;
}

export interface Job {
  readonly title: string;
  /** SQL that loads the data. */
  readonly schema?: string;
  /** How many items each contender must give. */
  readonly length: number;
  /** Runs in one timed sample, for jobs too short to time singly. */
  readonly repeats: number;
  /** Runs before each sample, outside the timing. */
  readonly reset?: () => Promise<unknown>;
  readonly contenders: readonly Contender[];
}

export interface Workload {
  /** What the command line's filter matches. */
  readonly name: string;
  readonly overTls?: boolean;
  /** Whether peak memory is measured too, which takes a new process for each library. */
  readonly withPeak?: boolean;
  /** `quick` asks for little data. */
  job(clients: Clients, quick: boolean): Job | Promise<Job>;
}

/** Numbers that can be merged over runs: for each row's label, one under each heading. */
export interface Figures {
  readonly title: string;
  readonly headings: readonly string[];
  readonly rows: Readonly<Record<string, readonly number[]>>;
}

/** A measurement that has no contenders. */
export interface Probe {
  readonly name: string;
  /** For one that takes so long that it runs only when it is named. */
  readonly onRequest?: boolean;
  report(clients: Clients, quick: boolean): Promise<string | Figures>;
}

export function times<T>(length: number, make: (index: number) => T): T[] {
  const made: T[] = [];
  while (made.length < length) made.push(make(made.length));
  return made;
}

/** Makes `length` calls from `callers` loops, and gives their results in order. */
export async function inLoops<T>(
  length: number,
  callers: number,
  call: (index: number) => PromiseLike<T>,
): Promise<T[]> {
  const results = new Array<T>(length);
  let next = 0;
  async function loop(): Promise<void> {
    for (let index = next++; index < length; index = next++) results[index] = await call(index);
  }
  await Promise.all(times(callers, loop));
  return results;
}
