import { inspect } from "node:util";
import type { Contender, Job } from "./workload.js";

/** What one run cost. The CPU time is this process's, on all its threads; the server's is not in it. */
export interface Sample {
  readonly wallMs: number;
  readonly cpuMs: number;
}

export interface Measurement {
  readonly contender: Contender;
  /** One for each round, in order. */
  readonly samples: Sample[];
}

export interface Schedule {
  readonly warmUpRounds: number;
  readonly rounds: number;
}

/** Warms up, checks that the contenders agree, then times each once a round, in an order that rotates between rounds. */
export async function measure(job: Job, { warmUpRounds, rounds }: Schedule): Promise<Measurement[]> {
  const measurements = job.contenders.map((contender): Measurement => ({ contender, samples: [] }));
  for (let round = 0; round < warmUpRounds + rounds; round++) {
    // Not earlier: V8 takes the results that the check holds on to as a sign that all of them will live long.
    if (round === warmUpRounds) await checkResults(job);
    const first = round % measurements.length;
    for (const { contender, samples } of [...measurements.slice(first), ...measurements.slice(0, first)]) {
      await job.reset?.();
      const sample = await takeSample(contender.run, job.repeats);
      if (round >= warmUpRounds) samples.push(sample);
    }
  }
  return measurements;
}

async function checkResults({ contenders, length, reset }: Job): Promise<void> {
  let expected: unknown[] | undefined;
  for (const { library, variant, run, comparable, givesNothing } of contenders) {
    if (givesNothing) continue;
    await reset?.();
    const results = (await run()).map((item) => (comparable ? comparable(item as never) : item));
    if (results.length !== length)
      throw new Error(`${library} (${variant}) gave ${results.length} results instead of ${length}.`);
    expected ??= results;
    const index = expected.findIndex((item, at) => !isSame(item, results[at]));
    if (index >= 0) {
      throw new Error(
        `${library} (${variant}) disagrees with ${contenders[0]!.library} at result ${index}:\n` +
          `${inspect(results[index])}\n${inspect(expected[index])}`,
      );
    }
  }
}

/** Deep equality of plain data and dates, whatever their prototypes and the order of their keys. */
function isSame(a: unknown, b: unknown): boolean {
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return Object.is(a, b);
  if (a instanceof Date || b instanceof Date) return a instanceof Date && b instanceof Date && +a === +b;
  const keys = Object.keys(a) as (keyof typeof a)[];
  if (Array.isArray(a) !== Array.isArray(b) || keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => key in b && isSame(a[key], b[key]));
}

export function collectGarbage(): void {
  if (!globalThis.gc) throw new Error('The benchmark needs node --expose-gc. Start it with "npm run bench".');
  globalThis.gc();
}

export async function takeSample(run: () => Promise<unknown>, repeats: number): Promise<Sample> {
  // No contender pays for the garbage of the one before it.
  collectGarbage();
  // A full collection also discards optimized code, which a short job would spend its sample getting back.
  for (let repeat = 1; repeat < repeats / 2; repeat++) await run();
  const cpuBefore = process.cpuUsage();
  const start = performance.now();
  for (let repeat = 0; repeat < repeats; repeat++) await run();
  const wallMs = (performance.now() - start) / repeats;
  const { user, system } = process.cpuUsage(cpuBefore);
  return { wallMs, cpuMs: (user + system) / 1000 / repeats };
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}
