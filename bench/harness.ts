import { inspect, isDeepStrictEqual } from "node:util";
import type { Contender, Job } from "./workload.js";

/** What one run cost. */
export interface Sample {
  readonly wallMs: number;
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

/** Checks that the contenders agree, then times each once a round, in an order that rotates between rounds. */
export async function measure(job: Job, { warmUpRounds, rounds }: Schedule): Promise<Measurement[]> {
  await checkResults(job);
  const measurements = job.contenders.map((contender): Measurement => ({ contender, samples: [] }));
  for (let round = 0; round < warmUpRounds + rounds; round++) {
    const first = round % measurements.length;
    for (const { contender, samples } of [...measurements.slice(first), ...measurements.slice(0, first)]) {
      const sample = await takeSample(contender, job.repeats);
      if (round >= warmUpRounds) samples.push(sample);
    }
  }
  return measurements;
}

async function checkResults({ contenders, length }: Job): Promise<void> {
  let expected: unknown[] | undefined;
  for (const { library, variant, run } of contenders) {
    // Twice, because a statement's first run takes another path than the prepared runs that are timed.
    for (const results of [await run(), await run()]) {
      if (results.length !== length) {
        throw new Error(`${library} (${variant}) gave ${results.length} results instead of ${length}.`);
      }
      expected ??= results;
      const index = expected.findIndex((item, at) => !isDeepStrictEqual(item, results[at]));
      if (index >= 0) {
        throw new Error(
          `${library} (${variant}) disagrees with ${contenders[0]!.library} at result ${index}:\n` +
            `${inspect(results[index])}\n${inspect(expected[index])}`,
        );
      }
    }
  }
}

async function takeSample(contender: Contender, repeats: number): Promise<Sample> {
  if (!globalThis.gc) throw new Error('The benchmark needs node --expose-gc. Start it with "npm run bench".');
  // No contender pays for the garbage of the one before it.
  globalThis.gc();
  const start = performance.now();
  for (let repeat = 0; repeat < repeats; repeat++) await contender.run();
  return { wallMs: (performance.now() - start) / repeats };
}
