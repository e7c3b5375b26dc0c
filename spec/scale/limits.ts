import { beforeEach } from "vitest";

/** A trait of a set-up that keeps some tests of the shared suites from holding there. */
export interface Limit {
  readonly reason: string;
  /** Parts of the tests' full names, in which " > " follows each block's name. */
  readonly tests: readonly string[];
}

const SLOW: Limit = {
  reason: "takes seconds here; set SLOW_SPECS=1 to run it",
  tests: [
    "walks any order as plain SQL sorts it",
    "for random queries",
    "of 20,000 rows",
    "length: 7e4",
    "for 3000 more parents",
    "a list > names the index and field of a value",
    "on Chinook",
  ],
};

/** Skips, in the enclosing block, the tests that a limit names. `slow` names more that run only on request. */
export function skipByLimits(limits: Readonly<Record<string, Limit>>, slow: readonly string[] = []): void {
  const all = process.env.SLOW_SPECS ? limits : { ...limits, slow: { ...SLOW, tests: [...SLOW.tests, ...slow] } };
  beforeEach(({ task, skip }) => {
    for (const [trait, { reason, tests }] of Object.entries(all)) {
      if (tests.some((part) => task.fullName.includes(part))) skip(`${trait}: ${reason}`);
    }
  });
}
