import { parseArgs } from "node:util";
import { findPgBouncer } from "../../fixtures/pgbouncer.js";
import { VERDICTS } from "./bank.js";
import { OPERATIONS } from "./caller.js";
import { CROWDS } from "./crowd.js";
import { faultKinds } from "./faults.js";
import { type SoakOptions, soak } from "./soak.js";

const USAGE = "Usage: npm run soak -- [--seed 1] [--faults 200] [--seconds 600] [--pgbouncer | --failover]";
/** How long the closing checks may take, beyond --seconds. */
const GRACE_SECONDS = 120;
const SHOWN_VIOLATIONS = 20;

function readOptions(): SoakOptions {
  const option = (value: string) => ({ type: "string", default: value }) as const;
  try {
    const numbers = { seed: option("1"), faults: option("200"), seconds: option("600") };
    const flag = { type: "boolean" } as const;
    const { values } = parseArgs({ options: { ...numbers, pgbouncer: flag, failover: flag } });
    if (values.pgbouncer && values.failover) throw new Error("Give --pgbouncer or --failover, not both.");
    if (values.pgbouncer && !findPgBouncer())
      throw new Error('PgBouncer is not installed. On Debian, run "apt-get install pgbouncer".');
    const whole = (name: keyof typeof numbers, min: number, max: number): number => {
      const value = Number(values[name]);
      if (/^\d+$/.test(values[name]) && value >= min && value <= max) return value;
      throw new Error(`--${name} must be a whole number from ${min} to ${max}.`);
    };
    return {
      seed: whole("seed", 0, 2 ** 32),
      faults: whole("faults", 1, 10_000),
      seconds: whole("seconds", 1, 3600),
      form: values.pgbouncer ? "pgbouncer" : values.failover ? "failover" : "plain",
    };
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
const crowds = Object.entries(CROWDS).map(
  ([name, { callers, poolSize }]) => `${callers} ${name} callers on a pool of ${poolSize}`,
);
console.log(`${options.form}, seed ${options.seed}, ${crowds.join(", ")}`);
failAfter(options.seconds + GRACE_SECONDS, "the run did not end");
const started = performance.now();
const { injected, journal, writes, total, notifications, poolerCrashes, violations } = await soak(options);

const kinds = faultKinds(options.form === "failover").map(
  (kind) => `${injected.filter((fault) => fault === kind).length} ${kind}`,
);
console.log(
  `faults: ${injected.length} in ${((performance.now() - started) / 1000).toFixed(1)} s (${kinds.join(", ")})`,
);
const tallies = OPERATIONS.map(([name]) => ({ name, calls: 0, failed: 0, ...journal.operations.get(name) }));
const calls = tallies.reduce((sum, tally) => sum + tally.calls, 0);
console.log(`calls: ${calls}, of which ${calls - journal.succeeded} failed`);
console.log(`calls/failed: ${tallies.map(({ name, calls, failed }) => `${calls}/${failed} ${name}`).join(", ")}`);
console.log(`slowest call: ${Math.round(journal.slowest.ms)} ms (${journal.slowest.name})`);
console.log(`results checked: ${journal.resultsChecked}`);
for (const name of VERDICTS) console.log(`${name} writes: ${writes[name].reported}, stored: ${writes[name].stored}`);
const { heard, missed, reconnects } = notifications;
console.log(`notifications heard: ${heard}, missed: ${missed}, reconnects: ${reconnects}`);
console.log(`total of the accounts: ${total}`);
if (poolerCrashes.length > 0) console.log(`crashes of PgBouncer itself: ${poolerCrashes.length} (${poolerCrashes[0]})`);
console.log(`violations: ${violations.length}`);
for (const violation of violations.slice(0, SHOWN_VIOLATIONS)) console.error(`violation: ${violation}`);
if (violations.length > 0) process.exitCode = 1;
failAfter(5, "something keeps the process alive after the pool has closed");
