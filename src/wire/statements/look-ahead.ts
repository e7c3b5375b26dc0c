import type { SqlText } from "../../sql/sql-text.js";
import { Answer, ask } from "../protocol/answer.js";
import type { Link } from "../protocol/link.js";
import type { DatabaseError } from "../protocol/receiver.js";
import { type Describer, isKeepable } from "./describer.js";
import { oidsOf } from "./statement.js";

const SAVEPOINT = "rowsplit_ahead";
/** Parsing waits for a table's lock. Whoever holds that may be waiting for an earlier call, which has yet to run. */
const IMPATIENT = "select pg_catalog.set_config('lock_timeout', '10ms', true)";

/** Where statements are prepared: at the start of their block, in its middle, or ahead of other calls. */
type Place = "start" | "middle" | "queue";

/**
 * The statements among `upcoming` that are not prepared, at most `limit`. It stops where one may change what the next
 * means.
 */
export function unprepared(
  describer: Describer,
  upcoming: Iterable<{ readonly sql: SqlText }>,
  limit: number,
): SqlText[] {
  const found = new Map<string, SqlText>();
  let last: SqlText | undefined;
  for (const { sql } of upcoming) {
    if (sql === last) continue;
    last = sql;
    if ((sql.command !== "read" && sql.command !== "write") || sql.nonconforming || found.size >= limit) break;
    if (sql.lifetime === "session" && isKeepable(sql) && !describer.isPrepared(sql.text)) found.set(sql.text, sql);
    if (sql.effects) break;
  }
  return [...found.values()];
}

/**
 * Prepares several statements in one round trip, ahead of their turns. One that the server refuses is left to fail in
 * its turn, so a savepoint shields an open transaction from it. In the middle of a block nothing can, and the refusal is
 * given back.
 */
export async function prepareAhead(
  link: Link,
  describer: Describer,
  statements: readonly SqlText[],
  place: Place,
): Promise<{ sql: SqlText; error: DatabaseError } | undefined> {
  const insideBlock = place === "middle";
  const isShielded = !insideBlock && link.inTransaction;
  const own = (text: string): void => {
    link.run(text);
    link.expect(new Answer("completion", () => {}));
  };
  if (isShielded) own(`savepoint ${SAVEPOINT}`);
  if (place === "queue") own(IMPATIENT);
  let answered!: Promise<unknown>;
  const drafts = statements.map((sql) => {
    const draft = describer.parse(sql, true);
    let answer!: Answer;
    answered = new Promise<void>((resolve) => (answer = new Answer("description", resolve)));
    if (insideBlock && sql === statements.at(-1)) link.out.flush();
    link.expect(answer);
    return { sql, draft, answer };
  });
  if (!insideBlock) answered = ask(link, "description", false);
  if (isShielded) {
    own(`rollback to ${SAVEPOINT}`);
    own(`release ${SAVEPOINT}`);
    answered = ask(link, "completion", false);
  }
  await answered;

  const refused = drafts.find(({ answer }) => answer.error);
  const described = insideBlock && refused ? [] : drafts.filter(({ answer }) => !answer.failed);
  const lookUp = await describer.lookUp(
    described.flatMap(({ answer }) => oidsOf(answer)),
    insideBlock,
  );
  for (const { draft, answer } of drafts) if (!describer.accept(draft, answer)) describer.discard(draft, answer);
  const error = refused?.answer.error ?? lookUp?.error;
  return error && { sql: refused?.sql ?? statements[0]!, error };
}
