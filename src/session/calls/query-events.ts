import { channel } from "node:diagnostics_channel";
import { types } from "node:util";
import { messageOf } from "../../errors.js";
import type { Call } from "../../wire/call.js";
import { outsideTransactions } from "./ambient.js";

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
const announce = (event: QueryEvent): void => queries.publish(event);

export function isObserved(onQuery: QueryListener | undefined): boolean {
  return onQuery !== undefined || queries.hasSubscribers;
}

export function publish(
  calls: readonly Call[],
  durationMs: number,
  error: unknown,
  onQuery: QueryListener | undefined,
): void {
  for (const call of calls) {
    const rowsAffected = error === undefined ? call.rowsAffected : 0;
    const event: QueryEvent = { sql: call.sql.text, durationMs, rowsAffected, error: error ?? call.failure };
    outsideTransactions(announce, event);
    if (onQuery) shielded("onQuery", onQuery, event);
  }
}

/** Calls a listener. Its fault must not make a statement that succeeded look failed, so that is only a warning. */
export function shielded<T>(option: string, listener: (event: T) => unknown, event: T): void {
  const warn = (thrown: unknown): void =>
    process.emitWarning(`${option} threw: ${messageOf(thrown)}`, "RowsplitWarning");
  try {
    const returned = outsideTransactions(listener, event);
    if (types.isPromise(returned)) returned.catch(warn);
  } catch (thrown) {
    warn(thrown);
  }
}
