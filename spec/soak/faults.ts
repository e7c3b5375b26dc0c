import type { Random } from "./random.js";

/** How often each fault comes in a round. */
const ROUND = {
  "socket silenced": 1,
  "network silenced": 1,
  "backend killed": 10,
  "request cut": 12,
  "reply cut": 12,
  "listener dropped": 2,
  "fast restart": 1,
  "immediate restart": 1,
  failover: 1,
};
export type Fault = keyof typeof ROUND;

export function faultKinds(failover: boolean): Fault[] {
  return (Object.keys(ROUND) as Fault[]).filter((fault) => failover || fault !== "failover");
}

/** Shuffled rounds. Each begins with its silenced socket, as the client takes seconds to give that up. */
export function planFaults(count: number, failover: boolean, random: Random): Fault[] {
  const left: Fault[] = [];
  return Array.from({ length: count }, () => {
    if (left.length > 0) return left.splice(random(left.length), 1)[0]!;
    left.push(...faultKinds(failover).flatMap((fault) => new Array<Fault>(ROUND[fault]).fill(fault)));
    return left.shift()!;
  });
}
