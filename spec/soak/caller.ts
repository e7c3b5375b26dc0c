import { inspect, isDeepStrictEqual } from "node:util";
import {
  CancelledError,
  ConnectionError,
  type Database,
  PoolTimeoutError,
  QueryError,
  Rollback,
  sql,
  type Transaction,
  t,
} from "rowsplit";
import { ACCOUNTS, OPENING_BALANCE, type Receipt, type Verdict, type Write } from "./bank.js";
import type { Random } from "./random.js";

const DIVISION_BY_ZERO = "22012";

/** What all the callers have seen. */
export class Journal {
  readonly receipts: Receipt[] = [];
  readonly violations: string[] = [];
  lastId = 0;
  calls = 0;
  succeeded = 0;
  resultsChecked = 0;
  slowestMs = 0;
}

/** One level of a transfer, and how it is to end. */
interface Level {
  readonly write: Write;
  readonly fate: "commit" | "rollback" | "fail";
}

function insert({ id, source, target, amount }: Write) {
  return sql`insert into writes values (${id}, ${source}, ${target}, ${amount}) returning id`;
}

/** One user of the pool. Every result that it asks for holds a number that no other call has. */
export class Caller {
  /** When the call under way began. */
  busySince: number | undefined;
  readonly #db: Database;
  readonly #journal: Journal;
  readonly #random: Random;

  constructor(db: Database, journal: Journal, random: Random) {
    this.#db = db;
    this.#journal = journal;
    this.#random = random;
  }

  /** Makes one call, and never rejects. */
  async call(): Promise<void> {
    const journal = this.#journal;
    this.busySince = performance.now();
    try {
      await this.#choose();
      journal.succeeded++;
    } catch (error) {
      if (!(error instanceof ConnectionError || error instanceof PoolTimeoutError))
        journal.violations.push(`a call failed in a way that no fault explains: ${inspect(error)}`);
    }
    journal.calls++;
    journal.slowestMs = Math.max(journal.slowestMs, performance.now() - this.busySince);
    this.busySince = undefined;
  }

  #choose(): Promise<void> {
    const roll = this.#random(100);
    if (roll < 30) return this.#transfer();
    if (roll < 80) return this.#insert();
    if (roll < 88) return this.#insertBlock();
    if (roll < 90) return this.#insertInTime();
    return roll < 95 ? this.#readTotal() : this.#stream();
  }

  async #transfer(): Promise<void> {
    const levels = Array.from({ length: 2 + this.#random(2) }, (): Level => {
      const [source, target, amount] = [this.#random(ACCOUNTS), this.#random(ACCOUNTS), 1 + this.#random(50)];
      const fate = (["rollback", "fail"] as const)[this.#random(10)] ?? "commit";
      return { write: { id: ++this.#journal.lastId, source, target, amount }, fate };
    });
    const ids = levels.map(({ write }) => write.id);
    const accounts = [...new Set(levels.flatMap(({ write }) => [write.source, write.target]))].sort((a, b) => a - b);
    const firstUndone = levels.findIndex(({ fate }) => fate !== "commit");
    const kept = firstUndone < 0 ? levels.length : firstUndone;
    let verdict: Verdict = "rolled back";
    let reachedCommit = false;
    let afterCommits = 0;
    try {
      await this.#db.transaction(async (tx) => {
        // Locking in one order rules out deadlocks.
        const lock = sql`select id from accounts where id = any(${accounts}) order by id for update`;
        this.#check(await tx.queryAll(lock, t.int), accounts);
        await this.#move(tx, levels, () => afterCommits++);
        reachedCommit = true;
      });
      verdict = "acknowledged";
    } catch (error) {
      // A statement of unknown outcome leaves no doubt about a transaction that never came to its COMMIT.
      if (reachedCommit || verdictOf(error) === "not-sent") verdict = verdictOf(error);
      if (!isPlanned(error, levels[0]!)) throw error;
    } finally {
      this.#journal.receipts.push(
        { ids: ids.slice(0, kept), verdict },
        { ids: ids.slice(kept), verdict: "rolled back" },
      );
      const due = verdict === "acknowledged" ? kept : 0;
      if (afterCommits !== due) this.#journal.violations.push(`afterCommit ran ${afterCommits} times, not ${due}`);
    }
  }

  /** Debits before the nested levels and credits after them, so that undoing too much or too little loses money. */
  async #move(tx: Transaction, [level, ...nested]: readonly Level[], afterCommit: () => void): Promise<void> {
    const { write, fate } = level!;
    const add = (account: number, amount: number) =>
      tx.queryOne(
        sql`update accounts set balance = balance + ${amount} where id = ${account} returning id, ${write.id}::int`,
        [t.int, t.int],
      );
    const replies = await Promise.all([tx.queryOne(insert(write), t.int), add(write.source, -write.amount)]);
    this.#check(replies, [write.id, [write.source, write.id]]);
    tx.afterCommit(afterCommit);
    if (nested[0]) {
      try {
        await tx.transaction((inner) => this.#move(inner, nested, afterCommit));
      } catch (error) {
        if (!isPlanned(error, nested[0])) throw error;
      }
    }
    if (fate === "rollback") throw new Rollback();
    if (fate === "fail") await tx.exec("select 1 / 0");
    this.#check(await add(write.target, write.amount), [write.target, write.id]);
  }

  #insert(): Promise<void> {
    const write = this.#plainWrite();
    return this.#record([write], this.#db.queryAll(insert(write), t.int));
  }

  #insertBlock(): Promise<void> {
    const writes = [this.#plainWrite(), this.#plainWrite(), this.#plainWrite()];
    return this.#record(
      writes,
      this.#db.pipeline((p) => writes.map((write) => p.queryOne(insert(write), t.int))),
    );
  }

  /** The time limit falls before, during or after the statement. */
  async #insertInTime(): Promise<void> {
    const write = this.#plainWrite();
    const slow = sql`insert into writes select ${write.id}, 0, 0, 0 from pg_sleep(0.03) returning id`;
    try {
      await this.#record([write], this.#db.with({ timeoutMs: 1 + this.#random(150) }).queryAll(slow, t.int));
    } catch (error) {
      if (!(error instanceof CancelledError)) throw error;
    }
  }

  async #readTotal(): Promise<void> {
    const id = ++this.#journal.lastId;
    const row = await this.#db.queryOne(sql`select ${id}::int, sum(balance) from accounts`, [t.int, t.int]);
    this.#check(row, [id, ACCOUNTS * OPENING_BALANCE]);
  }

  async #stream(): Promise<void> {
    const id = ++this.#journal.lastId;
    const wanted = 1 + this.#random(400);
    const rows: unknown[] = [];
    for await (const row of this.#db.stream(sql`select ${id}::int, generate_series(0, 299)`, [t.int, t.int])) {
      if (rows.push(row) === wanted) break;
    }
    this.#check(
      rows,
      Array.from({ length: Math.min(wanted, 300) }, (_, i) => [id, i]),
    );
  }

  #plainWrite(): Write {
    return { id: ++this.#journal.lastId, source: 0, target: 0, amount: 0 };
  }

  async #record(writes: readonly Write[], reply: Promise<readonly number[]>): Promise<void> {
    const ids = writes.map(({ id }) => id);
    try {
      this.#check(await reply, ids);
      this.#journal.receipts.push({ ids, verdict: "acknowledged" });
    } catch (error) {
      this.#journal.receipts.push({ ids, verdict: verdictOf(error) });
      throw error;
    }
  }

  #check(actual: unknown, expected: unknown): void {
    this.#journal.resultsChecked++;
    if (isDeepStrictEqual(actual, expected)) return;
    this.#journal.violations.push(`a caller got ${inspect(actual)} in place of ${inspect(expected)}`);
  }
}

function isPlanned(error: unknown, { fate }: Level): boolean {
  if (fate === "rollback") return error instanceof Rollback;
  return fate === "fail" && error instanceof QueryError && error.code === DIVISION_BY_ZERO;
}

function verdictOf(error: unknown): Verdict {
  if (error instanceof ConnectionError) return error.outcome;
  if (error instanceof PoolTimeoutError) return "not-sent";
  return error instanceof CancelledError ? "cancelled" : "rolled back";
}
