import { ArgumentError, MappingError, QueryError } from "../../errors.js";
import type { Slot } from "../../mapping/declare/layout.js";
import { optional, type Target } from "../../mapping/declare/target.js";
import type { Session } from "../../session/session.js";
import { Sql, sql } from "../../sql/sql.js";
import { columnName, converterOf, type ModelInfo, mayReadNull } from "../declare/model-info.js";
import { refusedArgument } from "../select/refused-argument.js";
import type { Assignments } from "./assignments.js";
import { FieldValue } from "./field-value.js";
import { type Rule, rulesOf } from "./polymorphics.js";

// A write is sent as atomic with a RETURNING, so that a row which cannot be read back is never committed.

type WriteKind = "insert" | "update" | "upsert";

export const INTERVENED =
  "A trigger or rule may have routed, changed or skipped the write, or a row-level policy may hide the row. " +
  "Whatever effects it had stand, unless a transaction around it is rolled back.";

/** A statement that is run for its effect, or one that gives the records of the statement before it. */
export type Write = Sql | { readonly effect: readonly Sql[]; readonly select: (list: Sql) => Sql };

/** Runs `writes` all or nothing, and gives the records. `written` is what they assign. */
export async function storeRecords(
  db: Session,
  model: ModelInfo,
  writes: readonly Write[],
  written: readonly Assignments[],
  kind: WriteKind,
): Promise<unknown[]> {
  const rules = openRules(model, written, kind);
  if (rules.length === 0) return await run(db, writes, model.columnList, model.type);
  const list = sql.join([model.columnList, ...rules.map(({ count }) => count)]);
  const rows = await run(db, writes, list, [model.type, ...rules.map(({ converter }) => converter)]);
  return rows.map((row) => (row as unknown[])[0]);
}

/** Like {@link storeRecords}, but gives their number. It reads back only what could not be checked beforehand. */
export async function storeCounted(
  db: Session,
  model: ModelInfo,
  writes: readonly Sql[],
  written: readonly Assignments[],
  kind: WriteKind,
): Promise<number> {
  const rules = openRules(model, written, kind);
  const isCustom = (slot: Slot): boolean => converterOf(slot).conversion.source?.kind === "custom";
  const slots = model.layout.slots.filter((slot) =>
    written.some((row) => row.get(slot) instanceof Sql || (row.has(slot) && isCustom(slot))),
  );
  if (slots.length + rules.length === 0) {
    if (writes.length === 1) return (await explained(writes, db.exec(writes[0]!))).rowsAffected;
    const results = await explained(
      writes,
      db.pipeline((p) => writes.map((write) => p.exec(write))),
    );
    return results.reduce((sum, { rowsAffected }) => sum + rowsAffected, 0);
  }
  const list = [
    ...slots.map((slot) => sql`${sql.identifier(model.alias)}.${columnName(slot)}`),
    ...rules.map(({ count }) => count),
  ];
  const targets = slots.map((slot) => (mayReadNull(slot) ? optional(converterOf(slot)) : converterOf(slot)));
  return (await run(db, writes, sql.join(list), [...targets, ...rules.map(({ converter }) => converter)])).length;
}

/** The rules that the values alone cannot settle. */
function openRules(model: ModelInfo, written: readonly Assignments[], kind: WriteKind): Rule[] {
  const isOpen = (slot: Slot) =>
    written.some((row) => (kind === "update" ? row.has(slot) : row.get(slot) instanceof Sql));
  return rulesOf(model).filter(({ keys }) => kind === "upsert" || keys.flat().some(isOpen));
}

async function run(db: Session, writes: readonly Write[], list: Sql, target: Target): Promise<unknown[]> {
  const atomic = db.with({ atomic: true });
  const plan = writes.flatMap((write) =>
    write instanceof Sql
      ? [{ statement: sql`${write} returning ${list}`, gives: true }]
      : [
          ...write.effect.map((statement) => ({ statement, gives: false })),
          { statement: write.select(list), gives: true },
        ],
  );
  const statements = plan.map(({ statement }) => statement);
  if (plan.length === 1) return await explained(statements, atomic.queryAll(statements[0]!, target));
  const block = atomic.pipeline((p) =>
    plan.map(({ statement, gives }) => (gives ? p.queryAll(statement, target) : p.exec(statement))),
  );
  return (await explained(statements, block)).filter(Array.isArray).flat();
}

/** Puts a failure in terms of the model. */
async function explained<T>(statements: readonly Sql[], work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof MappingError && error.cause instanceof ArgumentError) throw error.cause;
    if (error instanceof MappingError && error.row !== undefined) error.message += "\nThe write was undone.";
    if (error instanceof QueryError) {
      const value = refusedArgument(error, statements[error.index ?? 0]);
      if (value instanceof FieldValue) error.message += `.${value.explain(error.message)}`;
    }
    throw error;
  }
}
