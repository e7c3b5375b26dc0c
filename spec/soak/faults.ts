import type { Random } from "./random.js";

export const FAULTS = ["backend killed", "request cut", "reply cut", "fast restart", "immediate restart"] as const;
export type Fault = (typeof FAULTS)[number];

const ROUND: readonly Fault[] = [...FAULTS, ...Array.from({ length: 5 }, () => FAULTS.slice(0, 3)).flat()];

/** Shuffled rounds of twenty faults, each with one restart of either kind. */
export function planFaults(count: number, random: Random): Fault[] {
  const left: Fault[] = [];
  return Array.from({ length: count }, () => {
    if (left.length === 0) left.push(...ROUND);
    return left.splice(random(left.length), 1)[0]!;
  });
}
