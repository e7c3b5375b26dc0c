import { inspect } from "node:util";
import { CancelledError, type Session } from "rowsplit";
import { copyIn, copyOut, copyRecords } from "./copies.js";
import { type Context, type Journal, verdictOf } from "./journal.js";
import type { Random } from "./random.js";
import { insert, insertBlock, insertInTime, readTotal, stream } from "./statements.js";
import { defaultTenant, tenantBlock, tenantTransaction } from "./tenants.js";
import { transfer } from "./transfer.js";

/** Each operation, and its share of the calls. */
export const OPERATIONS: readonly (readonly [string, number, (context: Context) => Promise<void>])[] = [
  ["transfer", 9, (context) => transfer(context, false)],
  ["ambient transfer", 9, (context) => transfer(context, true)],
  ["insert", 30, insert],
  ["block", 6, insertBlock],
  ["hurried insert", 2, insertInTime],
  ["read", 5, readTotal],
  ["stream", 4, stream],
  ["tenant block", 10, tenantBlock],
  ["tenant transaction", 5, tenantTransaction],
  ["default tenant", 8, defaultTenant],
  ["copyFrom", 6, copyIn],
  ["copyInto", 3, copyRecords],
  ["copyTo", 3, copyOut],
];
const DECK = OPERATIONS.flatMap((operation) => new Array<typeof operation>(operation[1]).fill(operation));

/** One user of a pool. A `timed` one gives each call a time limit, which may end before a silence does, or after. */
export class Caller {
  /** The call under way. */
  busy: { readonly name: string; readonly since: number } | undefined;
  readonly #context: Context;
  readonly #timed: boolean;

  constructor(db: Session, timed: boolean, journal: Journal, random: Random) {
    this.#context = { db, journal, random };
    this.#timed = timed;
  }

  /** Makes one call, and never rejects. */
  async call(): Promise<void> {
    const { db, journal, random } = this.#context;
    const [name, , operation] = DECK[random(DECK.length)]!;
    const tally = journal.operations.get(name) ?? { calls: 0, failed: 0 };
    journal.operations.set(name, tally);
    this.busy = { name: `${this.#timed ? "timed" : "untimed"} ${name}`, since: performance.now() };
    try {
      await operation({ db: this.#timed ? db.with({ timeoutMs: 50 + random(750) }) : db, journal, random });
      journal.succeeded++;
    } catch (error) {
      tally.failed++;
      if (error instanceof CancelledError ? !this.#timed : verdictOf(error) === "rolled back")
        journal.violations.push(`${this.busy.name} failed in a way that no fault explains: ${inspect(error)}`);
    }
    tally.calls++;
    const ms = performance.now() - this.busy.since;
    if (ms > journal.slowest.ms) journal.slowest = { name: this.busy.name, ms };
    this.busy = undefined;
  }
}
