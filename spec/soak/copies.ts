import { setTimeout as sleep } from "node:timers/promises";
import { Column, PrimaryKey, QueryError, t } from "rowsplit";
import { copyInto, Table } from "rowsplit/model";
import type { Write } from "./bank.js";
import type { Context } from "./journal.js";
import type { Random } from "./random.js";

const INVALID_TEXT = "22P02";

@Table("writes")
class WriteRecord {
  @PrimaryKey(t.int) id!: number;
  @Column(t.int) source!: number;
  @Column(t.int) target!: number;
  @Column(t.int) amount!: number;
}

class SourceFailure extends Error {}

function batch({ journal, random }: Context): Write[] {
  return Array.from({ length: 2 + random(60) }, () => journal.plainWrite());
}

/** Pauses now and then, so that faults find a COPY half sent. */
async function* trickle<T>(items: readonly T[], fails: boolean, random: Random): AsyncGenerator<T> {
  for (const item of items) {
    yield item;
    if (random(items.length) < 2) await sleep(random(5));
  }
  if (fails) throw new SourceFailure();
}

/** Some sources throw at their end, and some end in a bad row. */
export async function copyIn(context: Context): Promise<void> {
  const { db, journal, random } = context;
  const writes = batch(context);
  const fate = (["throw", "bad row"] as const)[random(10)];
  const data = writes.map(({ id }) => `${id}\t0\t0\t0\n`).join("") + (fate === "bad row" ? "x\t0\t0\t0\n" : "");
  const chunks = data.match(/.{1,100}/gs)!;
  try {
    const copy = db.copyFrom("copy writes from stdin", trickle(chunks, fate === "throw", random));
    journal.check([(await journal.record(writes, copy)).rowsAffected, fate], [writes.length, undefined]);
  } catch (error) {
    const badRow = error instanceof QueryError && error.code === INVALID_TEXT;
    if (!(fate === "bad row" ? badRow : error instanceof SourceFailure)) throw error;
  }
}

export async function copyRecords(context: Context): Promise<void> {
  const { db, journal, random } = context;
  const writes = batch(context);
  const copy = copyInto(db, WriteRecord, trickle(writes, false, random));
  journal.check(await journal.record(writes, copy), writes.length);
}

/** Some readers leave after the first chunk. */
export async function copyOut({ db, journal, random }: Context): Promise<void> {
  const id = ++journal.lastId;
  const leaves = random(5) === 0;
  let text = "";
  for await (const chunk of db.copyTo(`copy (select ${id}, generate_series(0, 999)) to stdout`)) {
    text += chunk;
    if (leaves) break;
  }
  const whole = Array.from({ length: 1000 }, (_, i) => `${id}\t${i}\n`).join("");
  journal.check(text, leaves ? whole.slice(0, text.length) : whole);
}
