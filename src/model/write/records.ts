import { ArgumentError, NoResultsError } from "../../errors.js";
import type { Session } from "../../session/session.js";
import { type Sql, sql } from "../../sql/sql.js";
import { refsFor } from "../criteria/column-refs.js";
import { checkSession } from "../declare/check-session.js";
import { keysOf, type ModelInfo, modelOfRecord, writable } from "../declare/model-info.js";
import type { Changes, Fresh } from "../declare/types.js";
import { whereClause } from "../select/select.js";
import { assignmentsOf, setList } from "./assignments.js";

/** Writes `changes`, and `updatedAt`, to the record's row, and gives a fresh record. */
export async function update<R extends object>(
  db: Session,
  record: R,
  changes: NoInfer<Changes<Fresh<R>>>,
): Promise<Fresh<R>> {
  checkSession(db);
  const model = writable(modelOfRecord(record));
  const where = whereKey(model, record, "update()");
  const assignments = assignmentsOf(model, changes);
  if (assignments.size === 0) return await reload(db, record);
  return await one(
    db,
    model,
    sql`update ${model.source} set ${setList(model, assignments)}${where} returning ${model.columnList}`,
  );
}

/** Deletes the record's row, and gives it as it was. */
export async function destroy<R extends object>(db: Session, record: R): Promise<Fresh<R>> {
  checkSession(db);
  const model = writable(modelOfRecord(record));
  return await one(
    db,
    model,
    sql`delete from ${model.source}${whereKey(model, record, "destroy()")} returning ${model.columnList}`,
  );
}

/** A fresh record from the same row, whatever the default scope says. */
export async function reload<R extends object>(db: Session, record: R): Promise<Fresh<R>> {
  checkSession(db);
  const model = modelOfRecord(record);
  return await one(
    db,
    model,
    sql`select ${model.columnList} from ${model.source}${whereKey(model, record, "reload()")}`,
  );
}

function whereKey(model: ModelInfo, record: object, need: string): Sql {
  const keys = keysOf(model, need);
  const conditions = refsFor(model, keys).map((column, i) => {
    const value = (record as Record<string, unknown>)[keys[i]!.property];
    if (value !== undefined && value !== null) return column.eq(value);
    throw new ArgumentError(
      `${need} needs the record's primary key, but ${column.label} is ${value}. Insert or load it first.`,
    );
  });
  return whereClause(conditions);
}

async function one<R>(db: Session, model: ModelInfo, statement: Sql): Promise<R> {
  const record = await db.queryOptional(statement, model.type);
  if (record === null) throw new NoResultsError(`This ${model.name} is not in the database. It may have been deleted.`);
  return record as R;
}
