import { createHash } from "node:crypto";

/** Gives a whole number from 0 up to, but not including, `limit`. */
export type Random = (limit: number) => number;

/** Each `name` has a sequence of its own, so that one party's choices do not depend on another's timing. */
export function seededRandom(seed: number, name: string): Random {
  let drawn = 0;
  return (limit) => createHash("sha256").update(`${seed} ${name} ${drawn++}`).digest().readUInt32BE() % limit;
}
