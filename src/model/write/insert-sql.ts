import type { Slot } from "../../mapping/declare/layout.js";
import { MAX_ARGUMENTS } from "../../sql/bind.js";
import { Sql, sql } from "../../sql/sql.js";
import { type Argument, holdsRecord } from "../../values/argument.js";
import { columnName, type ModelInfo } from "../declare/model-info.js";
import { valueName } from "../select/select.js";
import { arrayFor } from "../select/typed-array.js";
import type { Assignments } from "./assignments.js";
import { ColumnValues, fieldArgument } from "./field-value.js";

/** A longer VALUES list costs the server more to parse than it saves. */
const ROWS_PER_VALUES = 500;

/** Rows to insert, with the place of the first in the caller's list, if there is one. */
export interface Run {
  readonly rows: readonly Assignments[];
  readonly start: number | undefined;
}

/** The statements that insert a run of rows, in order. `head` goes before the values, and `tail` behind them. */
export function insertStatements(model: ModelInfo, run: Run, tail: Sql, head: Sql = sql``): Sql[] {
  const given = model.layout.slots.filter((slot) => run.rows.some((row) => row.has(slot)));
  // With nothing given, one column still has to be named, to be told `default`.
  const slots = given.length > 0 ? given : model.layout.slots.slice(0, 1);
  const sources = run.rows.length > 1 ? asArrays(model, slots, run) : undefined;
  return (sources ? [sources] : asValues(model, slots, run)).map(
    (source) => sql`insert into ${model.source} (${sql.join(slots.map(columnName))}) ${head}${source}${tail}`,
  );
}

/** One array for each column: the same short statement for any number of rows. Undefined when the rows do not allow it. */
function asArrays(model: ModelInfo, slots: readonly Slot[], { rows, start }: Run): Sql | undefined {
  const arrays: Sql[] = [];
  const list: Sql[] = [];
  for (const slot of slots) {
    const values = rows.map((row) => row.get(slot));
    if (values.some((value) => value === undefined || value instanceof Sql || Array.isArray(value))) return undefined;
    // `unnest` in FROM would spread a composite over several columns, and only its text shows that it may be one.
    if (values.every((value) => value === null || isBracketed(value)) && values.some(isBracketed)) return undefined;
    // A column of nothing but NULL may be an array column, which `unnest` would take apart.
    if (values.every((value) => value === null)) list.push(sql`null`);
    else {
      const column = new ColumnValues(model, slot, values as Argument[], start ?? 0);
      list.push(valueName(arrays.push(arrayFor(model, slot, column)) - 1));
    }
  }
  if (arrays.length === 0) return undefined;
  const names = sql.join(arrays.map((_, i) => valueName(i)));
  return sql`select ${sql.join(list)} from unnest(${sql.join(arrays)}) as "rows" (${names})`;
}

/** Whether it is a record, or looks like the text of one or of an array. */
export function isBracketed(value: unknown): boolean {
  return typeof value === "string" ? /^\s*[({]/.test(value) : holdsRecord(value);
}

function asValues(model: ModelInfo, slots: readonly Slot[], { rows, start }: Run): Sql[] {
  // Half the limit leaves room for the arguments inside sql fragments.
  const size = Math.min(ROWS_PER_VALUES, Math.floor(MAX_ARGUMENTS / 2 / slots.length));
  const tuples = rows.map((row, i) => {
    const index = start === undefined ? undefined : start + i;
    const values = slots.map((slot) =>
      row.has(slot) ? fieldArgument(model, slot, row.get(slot)!, index) : sql`default`,
    );
    return sql`(${sql.join(values)})`;
  });
  const lists: Sql[] = [];
  for (let at = 0; at < rows.length; at += size) lists.push(sql`values ${sql.join(tuples.slice(at, at + size))}`);
  return lists;
}
