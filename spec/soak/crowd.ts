import type { Database } from "rowsplit";
import { Caller } from "./caller.js";
import type { Journal } from "./journal.js";
import { hang, PATIENCE_MS, within } from "./patience.js";
import { seededRandom } from "./random.js";

/** A call with a time limit is never pipelined, and one without would wait on a silent socket: each kind has a pool. */
export const CROWDS = { untimed: { callers: 56, poolSize: 8 }, timed: { callers: 8, poolSize: 4 } } as const;

/** A pool and its callers. */
export class Crowd {
  readonly party: keyof typeof CROWDS;
  readonly db: Database;
  readonly #callers: Caller[];
  #running = false;
  #calling: Promise<void>[] = [];

  constructor(party: keyof typeof CROWDS, db: Database, journal: Journal, seed: number) {
    this.party = party;
    this.db = db;
    this.#callers = Array.from(
      { length: CROWDS[party].callers },
      (_, i) => new Caller(db, party === "timed", journal, seededRandom(seed, `${party} caller ${i}`)),
    );
  }

  start(): void {
    this.#running = true;
    this.#calling = this.#callers.map(async (caller) => {
      while (this.#running) await caller.call();
    });
  }

  async stop(): Promise<void> {
    this.#running = false;
    await within(`the last ${this.party} calls to end`, Promise.all(this.#calling));
  }

  checkForHangs(): void {
    for (const { busy } of this.#callers) {
      if (busy && performance.now() - busy.since > PATIENCE_MS) throw hang(`a call to end (${busy.name})`);
    }
  }
}
