import { channel } from "node:diagnostics_channel";
import { messageOf } from "../errors.js";
import type { Step } from "../wire/step.js";

/** One statement that has ended. Its arguments are left out on purpose. */
export interface QueryEvent {
  readonly sql: string;
  /** From the call to its end, waiting included. The statements of a pipeline block share the block's. */
  readonly durationMs: number;
  readonly rowsAffected: number;
  /** Why the statement, or its block, failed; undefined if it did not. */
  readonly error: unknown;
}

export type QueryListener = (event: QueryEvent) => void;

const queries = channel("rowsplit:query");

export function isObserved(onQuery: QueryListener | undefined): boolean {
  return onQuery !== undefined || queries.hasSubscribers;
}

export function publish(
  steps: readonly Step[],
  durationMs: number,
  error: unknown,
  onQuery: QueryListener | undefined,
): void {
  for (const step of steps) {
    const rowsAffected = error === undefined ? step.rowsAffected : 0;
    const event: QueryEvent = { sql: step.sql.text, durationMs, rowsAffected, error: error ?? step.failure };
    queries.publish(event);
    // A logger's fault must not make a statement that succeeded look failed.
    try {
      const returned: unknown = onQuery?.(event);
      if (returned instanceof Promise) returned.catch(warn);
    } catch (thrown) {
      warn(thrown);
    }
  }
}

function warn(thrown: unknown): void {
  process.emitWarning(`onQuery threw: ${messageOf(thrown)}`, "RowsplitWarning");
}
