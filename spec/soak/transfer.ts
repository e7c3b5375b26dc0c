import { QueryError, Rollback, sql, type Transaction, t } from "rowsplit";
import { ACCOUNTS, type Verdict, type Write } from "./bank.js";
import { type Context, verdictOf } from "./journal.js";
import { CHANNEL } from "./listener.js";
import { insertOf } from "./statements.js";

const DIVISION_BY_ZERO = "22012";

/** One level of a transfer, and how it is to end. */
interface Level {
  readonly write: Write;
  readonly fate: "commit" | "rollback" | "fail";
}

/** Moves money in nested transactions, each of which notifies. An `ambient` one runs every statement on the pool. */
export async function transfer({ db, journal, random }: Context, ambient: boolean): Promise<void> {
  const levels = Array.from({ length: 2 + random(2) }, (): Level => {
    const [source, target, amount] = [random(ACCOUNTS), random(ACCOUNTS), 1 + random(50)];
    const fate = (["rollback", "fail"] as const)[random(10)] ?? "commit";
    return { write: { id: ++journal.lastId, source, target, amount }, fate };
  });
  const ids = levels.map(({ write }) => write.id);
  const accounts = [...new Set(levels.flatMap(({ write }) => [write.source, write.target]))].sort((a, b) => a - b);
  const firstUndone = levels.findIndex(({ fate }) => fate !== "commit");
  const kept = firstUndone < 0 ? levels.length : firstUndone;
  let verdict: Verdict = "rolled back";
  let reachedCommit = false;
  let afterCommits = 0;
  let sentAt = performance.now();

  /** Debits before the nested levels and credits after them, so that undoing too much or too little loses money. */
  async function move(tx: Transaction, [level, ...nested]: readonly Level[]): Promise<void> {
    const { write, fate } = level!;
    const session = ambient ? db : tx;
    const add = (account: number, amount: number) =>
      session.queryOne(
        sql`update accounts set balance = balance + ${amount} where id = ${account} returning id, ${write.id}::int`,
        [t.int, t.int],
      );
    const [id, debited] = await Promise.all([
      session.queryOne(insertOf(write), t.int),
      add(write.source, -write.amount),
      session.notify(CHANNEL, String(write.id)),
    ]);
    journal.check([id, debited], [write.id, [write.source, write.id]]);
    tx.afterCommit(() => afterCommits++);
    if (nested[0]) {
      try {
        await session.transaction((inner) => move(inner, nested));
      } catch (error) {
        if (!isPlanned(error, nested[0])) throw error;
      }
    }
    if (fate === "rollback") throw new Rollback();
    if (fate === "fail") await session.exec("select 1 / 0");
    journal.check(await add(write.target, write.amount), [write.target, write.id]);
  }

  try {
    await db.transaction(async (tx) => {
      // Locking in one order rules out deadlocks.
      const lock = sql`select id from accounts where id = any(${accounts}) order by id for update`;
      journal.check(await (ambient ? db : tx).queryAll(lock, t.int), accounts);
      await move(tx, levels);
      reachedCommit = true;
      sentAt = performance.now();
    });
    verdict = "acknowledged";
  } catch (error) {
    // A statement of unknown outcome leaves no doubt about a transaction that never came to its COMMIT.
    if (reachedCommit || verdictOf(error) === "not-sent") verdict = verdictOf(error);
    if (!isPlanned(error, levels[0]!)) throw error;
  } finally {
    const settledAt = performance.now();
    for (const receipt of [
      { ids: ids.slice(0, kept), verdict },
      { ids: ids.slice(kept), verdict: "rolled back" as const },
    ]) {
      journal.receipts.push(receipt);
      for (const id of receipt.ids) journal.announcements.push({ id, sentAt, settledAt, verdict: receipt.verdict });
    }
    const due = verdict === "acknowledged" ? kept : 0;
    if (afterCommits !== due) journal.violations.push(`afterCommit ran ${afterCommits} times, not ${due}`);
  }
}

function isPlanned(error: unknown, { fate }: Level): boolean {
  if (fate === "rollback") return error instanceof Rollback;
  return fate === "fail" && error instanceof QueryError && error.code === DIVISION_BY_ZERO;
}
