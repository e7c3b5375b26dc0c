import { checkOptionTypes } from "../../check-options.js";
import { ArgumentError, NoResultsError } from "../../errors.js";
import type { Composite, Slot } from "../../mapping/declare/layout.js";
import type { Class } from "../../mapping/declare/metadata.js";
import type { Session } from "../../session/session.js";
import { type Sql, sql } from "../../sql/sql.js";
import { checkSession } from "../declare/check-session.js";
import { encodeValue } from "../declare/encode.js";
import { columnName, converterOf, keysOf, type ModelInfo, modelOf, slotsOf, writable } from "../declare/model-info.js";
import type { ColumnName, Insertable } from "../declare/types.js";
import { type Assignments, assignmentsOf, timestampSlot } from "./assignments.js";
import { insertStatements } from "./insert-sql.js";

export interface UpsertOptions<M> {
  /** The fields of the unique key that decides between insert and update; the primary key by default. */
  readonly on?: ColumnName<M> | readonly ColumnName<M>[];
}

/** Stores a record, or a list of them all or nothing, and gives what was stored. */
export function insert<M extends object>(
  db: Session,
  model: Class<M>,
  values: readonly NoInfer<Insertable<M>>[],
): Promise<M[]>;
export function insert<M extends object>(db: Session, model: Class<M>, values: NoInfer<Insertable<M>>): Promise<M>;
export async function insert(db: Session, type: Class, values: unknown): Promise<unknown> {
  checkSession(db);
  const model = writable(modelOf(type));
  const rows = givenRows(model, values);
  fillIn(model, rows);
  return await store(db, model, insertStatements(model, rows), values);
}

/** Inserts, or where the key exists updates the fields that were given, in one atomic step. */
export function upsert<M extends object>(
  db: Session,
  model: Class<M>,
  values: readonly NoInfer<Insertable<M>>[],
  options?: NoInfer<UpsertOptions<M>>,
): Promise<M[]>;
export function upsert<M extends object>(
  db: Session,
  model: Class<M>,
  values: NoInfer<Insertable<M>>,
  options?: NoInfer<UpsertOptions<M>>,
): Promise<M>;
export async function upsert(
  db: Session,
  type: Class,
  values: unknown,
  options: { on?: string | readonly string[] } = {},
): Promise<unknown> {
  checkSession(db);
  checkOptionTypes(options, { on: "string|object" }, ArgumentError);
  const model = writable(modelOf(type));
  const key = options.on === undefined ? keysOf(model, "upsert() without on") : slotsOf(model, options.on);
  const statements = runsOfLikeRows(givenRows(model, values)).flatMap((rows) => {
    const clause = onConflict(model, key, rows[0]!);
    fillIn(model, rows);
    return insertStatements(model, rows, clause);
  });
  return await store(db, model, statements, values);
}

function givenRows(model: ModelInfo, values: unknown): Assignments[] {
  return Array.from(Array.isArray(values) ? values : [values], (row) => assignmentsOf(model, row));
}

/** The columns with a default, less those of a nullable embedded class, which must stay all NULL when it is left out. */
function defaultedSlots({ members }: Composite, row: Assignments): Slot[] {
  return members.flatMap((member) => {
    if (member.kind === "slot") return member.field.makeDefault ? [member] : [];
    return member.nullable && !member.slots.some((slot) => row.has(slot)) ? [] : defaultedSlots(member, row);
  });
}

/** Adds the timestamps and the declared defaults that were not given. */
function fillIn(model: ModelInfo, rows: readonly Assignments[]): void {
  const now = new Date();
  const timestamps = [timestampSlot(model, "createdAt"), timestampSlot(model, "updatedAt")];
  const hasDefaults = model.layout.required.length < model.layout.slots.length;
  for (const row of rows) {
    for (const slot of timestamps) if (slot && !row.has(slot)) row.set(slot, now);
    for (const slot of hasDefaults ? defaultedSlots(model.layout, row) : []) {
      if (row.has(slot)) continue;
      const value = slot.field.makeDefault!();
      row.set(slot, value === null ? null : encodeValue(`${model.name}.${slot.path}`, converterOf(slot), value));
    }
  }
}

/** One statement has one SET list, so it can serve only rows that give the same fields. */
function runsOfLikeRows(rows: readonly Assignments[]): Assignments[][] {
  const runs: Assignments[][] = [];
  for (const row of rows) {
    const first = runs.at(-1)?.[0];
    if (first?.size === row.size && [...row.keys()].every((slot) => first.has(slot))) runs.at(-1)!.push(row);
    else runs.push([row]);
  }
  return runs;
}

function onConflict(model: ModelInfo, key: readonly Slot[], given: Assignments): Sql {
  const absent = key.find((slot) => !given.has(slot));
  if (absent || key.length === 0) {
    throw new ArgumentError(
      `upsert() needs a value for its key${absent ? `, ${model.name}.${absent.path}` : ""}. Give one, or name a unique key with { on }.`,
    );
  }
  const updatedAt = timestampSlot(model, "updatedAt");
  const changed = model.layout.slots.filter(
    (slot) => (given.has(slot) || slot === updatedAt) && !key.includes(slot) && !slot.field.primaryKey,
  );
  // DO NOTHING would give no row, so with nothing to change the key is set to itself.
  const set = (changed.length > 0 ? changed : key).map(
    (slot) => sql`${columnName(slot)} = excluded.${columnName(slot)}`,
  );
  return sql` on conflict (${sql.join(key.map(columnName))}) do update set ${sql.join(set)}`;
}

async function store(db: Session, model: ModelInfo, statements: readonly Sql[], values: unknown): Promise<unknown> {
  const records =
    statements.length === 1
      ? await db.queryAll(statements[0]!, model.type)
      : (await db.pipeline((p) => statements.map((statement) => p.queryAll(statement, model.type)))).flat();
  const expected = Array.isArray(values) ? values.length : 1;
  if (records.length < expected) {
    throw new NoResultsError(
      `The server gave back ${records.length} of ${expected} ${model.name} record(s); a trigger or rule skipped the rest.`,
    );
  }
  return Array.isArray(values) ? records : records[0];
}
