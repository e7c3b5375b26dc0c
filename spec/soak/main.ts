import { parseArgs } from "node:util";
import { VERDICTS } from "./bank.js";
import { FAULTS } from "./faults.js";
import { CALLERS, POOL_SIZE, type SoakOptions, soak } from "./soak.js";

const USAGE = "Usage: npm run soak -- [--seed 1] [--faults 200] [--seconds 300]";
/** How long the closing checks may take, beyond --seconds. */
const GRACE_SECONDS = 120;
const SHOWN_VIOLATIONS = 20;

function readOptions(): SoakOptions {
  const option = (value: string) => ({ type: "string", default: value }) as const;
  try {
    const { values } = parseArgs({ options: { seed: option("1"), faults: option("200"), seconds: option("300") } });
    const whole = (name: keyof SoakOptions, min: number, max: number): number => {
      const value = Number(values[name]);
      if (/^\d+$/.test(values[name]) && value >= min && value <= max) return value;
      throw new Error(`--${name} must be a whole number from ${min} to ${max}.`);
    };
    return { seed: whole("seed", 0, 2 ** 32), faults: whole("faults", 1, 10_000), seconds: whole("seconds", 1, 3600) };
  } catch (error) {
    console.error(`${(error as Error).message}\n${USAGE}`);
    process.exit(2);
  }
}

/** The timer does not keep the process alive, so it fires only if something else does. */
function failAfter(seconds: number, violation: string): void {
  setTimeout(() => {
    console.error(`violation: ${violation} (${process.getActiveResourcesInfo().join(", ")})`);
    process.exit(1);
  }, seconds * 1000).unref();
}

const options = readOptions();
console.log(`seed ${options.seed}, ${CALLERS} callers, a pool of ${POOL_SIZE}`);
failAfter(options.seconds + GRACE_SECONDS, "the run did not end");
const started = performance.now();
const { injected, journal, writes, total, violations } = await soak(options);

const kinds = FAULTS.map((kind) => `${injected.filter((fault) => fault === kind).length} ${kind}`);
console.log(
  `faults: ${injected.length} in ${((performance.now() - started) / 1000).toFixed(1)} s (${kinds.join(", ")})`,
);
console.log(`calls: ${journal.calls}, of which ${journal.calls - journal.succeeded} failed`);
console.log(`slowest call: ${Math.round(journal.slowestMs)} ms`);
console.log(`results checked: ${journal.resultsChecked}`);
for (const name of VERDICTS) console.log(`${name} writes: ${writes[name].reported}, stored: ${writes[name].stored}`);
console.log(`total of the accounts: ${total}`);
console.log(`violations: ${violations.length}`);
for (const violation of violations.slice(0, SHOWN_VIOLATIONS)) console.error(`violation: ${violation}`);
if (violations.length > 0) process.exitCode = 1;
failAfter(5, "something keeps the process alive after the pool has closed");
