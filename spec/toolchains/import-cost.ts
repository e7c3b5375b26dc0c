import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { succeed } from "./succeed.js";

const ROUNDS = 21;
// rowsplit loads pg at the first connection, so importing it alone leaves out a cost that most programs pay.
const SUBJECTS = [["pg"], ["rowsplit"], ["rowsplit", "pg"], ["rowsplit", "rowsplit/model", "pg"]];
const PROGRAM = `
const start = performance.now();
for (const name of process.argv.slice(2)) await import(name);
process.stdout.write(String(performance.now() - start));
`;

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** Each round times every subject in a fresh process, in rotating order, and divides by that round's time for pg. */
export async function reportImportCost(app: string): Promise<void> {
  await writeFile(join(app, "time.mjs"), PROGRAM);
  const times = SUBJECTS.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (let turn = 0; turn < SUBJECTS.length; turn++) {
      const index = (round + turn) % SUBJECTS.length;
      times[index]!.push(Number(await succeed(app, process.execPath, "time.mjs", ...SUBJECTS[index]!)));
    }
  }
  console.log(`\nImport cost on Node ${process.versions.node}, medians of ${ROUNDS} interleaved fresh processes`);
  for (const [index, own] of times.entries()) {
    const ratio = median(own.map((time, round) => time / times[0]![round]!));
    console.log(
      `  ${ratio.toFixed(2)} x pg  ${median(own).toFixed(1).padStart(6)} ms  ${SUBJECTS[index]!.join(", then ")}`,
    );
  }
}
