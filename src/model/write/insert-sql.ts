import type { Slot } from "../../mapping/declare/layout.js";
import { MAX_ARGUMENTS } from "../../sql/bind.js";
import { Sql, sql } from "../../sql/sql.js";
import type { Argument } from "../../values/argument.js";
import { columnName, type ModelInfo } from "../declare/model-info.js";
import { valueName } from "../select/select.js";
import { arrayFor } from "../select/typed-array.js";
import type { Assignments } from "./assignments.js";

/** A longer VALUES list costs the server more to parse than it saves. */
const ROWS_PER_VALUES = 500;

/** The statements that insert `rows` and give them back, in order. `onConflict` goes before RETURNING. */
export function insertStatements(model: ModelInfo, rows: readonly Assignments[], onConflict: Sql = sql``): Sql[] {
  const given = model.layout.slots.filter((slot) => rows.some((row) => row.has(slot)));
  // With nothing given, one column still has to be named, to be told `default`.
  const slots = given.length > 0 ? given : model.layout.slots.slice(0, 1);
  const sources = rows.length > 1 ? asArrays(model, slots, rows) : undefined;
  return (sources ? [sources] : asValues(slots, rows)).map(
    (source) =>
      sql`insert into ${model.source} (${sql.join(slots.map(columnName))}) ${source}${onConflict} returning ${model.columnList}`,
  );
}

/** One array for each column: the same short statement for any number of rows. Undefined when the rows do not allow it. */
function asArrays(model: ModelInfo, slots: readonly Slot[], rows: readonly Assignments[]): Sql | undefined {
  const arrays: Sql[] = [];
  const list: Sql[] = [];
  for (const slot of slots) {
    const values = rows.map((row) => row.get(slot));
    if (values.some((value) => value === undefined || value instanceof Sql || Array.isArray(value))) return undefined;
    // A column of nothing but NULL may be an array column, which `unnest` would take apart.
    if (values.every((value) => value === null)) list.push(sql`null`);
    else list.push(valueName(arrays.push(arrayFor(model, slot, values as Argument[])) - 1));
  }
  if (arrays.length === 0) return undefined;
  const names = sql.join(arrays.map((_, i) => valueName(i)));
  return sql`select ${sql.join(list)} from unnest(${sql.join(arrays)}) as "rows" (${names})`;
}

function asValues(slots: readonly Slot[], rows: readonly Assignments[]): Sql[] {
  // Half the limit leaves room for the arguments inside sql fragments.
  const size = Math.min(ROWS_PER_VALUES, Math.floor(MAX_ARGUMENTS / 2 / slots.length));
  const tuple = (row: Assignments): Sql =>
    sql`(${sql.join(slots.map((slot) => (row.has(slot) ? row.get(slot) : sql`default`)))})`;
  const lists: Sql[] = [];
  for (let at = 0; at < rows.length; at += size)
    lists.push(sql`values ${sql.join(rows.slice(at, at + size).map(tuple))}`);
  return lists;
}
