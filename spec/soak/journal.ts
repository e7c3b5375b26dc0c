import { inspect, isDeepStrictEqual } from "node:util";
import { CancelledError, ConnectionError, PoolTimeoutError, type Session, TransactionError } from "rowsplit";
import type { Announcement, Note, Receipt, Verdict, Write } from "./bank.js";
import type { Random } from "./random.js";

/** What an operation works with. Every result that it asks for holds a number that no other call has. */
export interface Context {
  readonly db: Session;
  readonly journal: Journal;
  readonly random: Random;
}

/** What all the callers have seen. */
export class Journal {
  readonly receipts: Receipt[] = [];
  readonly notes: Note[] = [];
  readonly announcements: Announcement[] = [];
  readonly violations: string[] = [];
  readonly operations = new Map<string, { calls: number; failed: number }>();
  lastId = 0;
  succeeded = 0;
  resultsChecked = 0;
  slowest = { name: "none", ms: 0 };

  plainWrite(): Write {
    return { id: ++this.lastId, source: 0, target: 0, amount: 0 };
  }

  /** Keeps a receipt for the writes of one call. */
  async record<T>(writes: readonly { id: number }[], reply: Promise<T>): Promise<T> {
    const ids = writes.map(({ id }) => id);
    try {
      const result = await reply;
      this.receipts.push({ ids, verdict: "acknowledged" });
      return result;
    } catch (error) {
      this.receipts.push({ ids, verdict: verdictOf(error) });
      throw error;
    }
  }

  check(actual: unknown, expected: unknown): void {
    this.resultsChecked++;
    if (isDeepStrictEqual(actual, expected)) return;
    this.violations.push(`a caller got ${inspect(actual)} in place of ${inspect(expected)}`);
  }
}

export function verdictOf(error: unknown): Verdict {
  if (error instanceof ConnectionError) return error.outcome;
  if (error instanceof PoolTimeoutError) return "not-sent";
  if (error instanceof TransactionError && error.committed) return "unreplicated";
  return error instanceof CancelledError ? "cancelled" : "rolled back";
}
