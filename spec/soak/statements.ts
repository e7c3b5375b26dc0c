import { CancelledError, sql, t } from "rowsplit";
import { ACCOUNTS, OPENING_BALANCE, type Write } from "./bank.js";
import type { Context } from "./journal.js";

export function insertOf({ id, source, target, amount }: Write) {
  return sql`insert into writes values (${id}, ${source}, ${target}, ${amount}) returning id`;
}

export async function insert({ db, journal }: Context): Promise<void> {
  const write = journal.plainWrite();
  journal.check(await journal.record([write], db.queryAll(insertOf(write), t.int)), [write.id]);
}

export async function insertBlock({ db, journal }: Context): Promise<void> {
  const writes = [journal.plainWrite(), journal.plainWrite(), journal.plainWrite()];
  const block = db.pipeline((p) => writes.map((write) => p.queryOne(insertOf(write), t.int)));
  journal.check(
    await journal.record(writes, block),
    writes.map(({ id }) => id),
  );
}

/** The time limit falls before, during or after the statement. */
export async function insertInTime({ db, journal, random }: Context): Promise<void> {
  const write = journal.plainWrite();
  const slow = sql`insert into writes select ${write.id}, 0, 0, 0 from pg_sleep(0.03) returning id`;
  try {
    const reply = db.with({ timeoutMs: 1 + random(150) }).queryAll(slow, t.int);
    journal.check(await journal.record([write], reply), [write.id]);
  } catch (error) {
    if (!(error instanceof CancelledError)) throw error;
  }
}

export async function readTotal({ db, journal }: Context): Promise<void> {
  const id = ++journal.lastId;
  const row = await db.queryOne(sql`select ${id}::int, sum(balance) from accounts`, [t.int, t.int]);
  journal.check(row, [id, ACCOUNTS * OPENING_BALANCE]);
}

export async function stream({ db, journal, random }: Context): Promise<void> {
  const id = ++journal.lastId;
  const wanted = 1 + random(400);
  const rows: unknown[] = [];
  for await (const row of db.stream(sql`select ${id}::int, generate_series(0, 299)`, [t.int, t.int])) {
    if (rows.push(row) === wanted) break;
  }
  journal.check(
    rows,
    Array.from({ length: Math.min(wanted, 300) }, (_, i) => [id, i]),
  );
}
