import { type Sql, sql } from "../../sql/sql.js";
import type { Converter } from "../../values/converter.js";
import { t } from "../../values/t.js";
import type { ColumnExpression } from "../criteria/expression.js";
import { baseOf, isJson } from "../declare/encode.js";

const MEASURES: readonly Converter[] = [t.int, t.number, t.bigint, t.decimal, t.timestamp, t.isoTimestamp, t.date];
const SORTED: readonly Converter[] = [...MEASURES, t.boolean, t.uuid, t.bytes];
const UNSORTED = "xml json jsonpath point line lseg box path polygon circle xid cid aclitem".split(" ");
const UNSORTED_TYPES = sql.unsafe(`'{${UNSORTED.flatMap((name) => [name, `_${name}`])}}'::regtype[]`);

/** The sort keys that cannot be compared with an argument. */
export const onlyForSorting = new WeakSet<Sql>();

/** Whether the column is certainly a number or a time. */
export function isMeasure({ converter }: ColumnExpression): boolean {
  return MEASURES.includes(baseOf(converter));
}

/**
 * What to sort a column of any type by: its own order if it has one, or else its text. A model does not know the type,
 * but the server looks for the order of a row's field only when it compares two. `coalesce` sees through a domain.
 */
export function sortKeys(column: ColumnExpression): Sql[] {
  if (SORTED.includes(baseOf(column.converter)) || isJson(column.converter)) return [column];
  const hasNoOrder = sql`pg_typeof(coalesce(${column}, null)) = any(${UNSORTED_TYPES})`;
  const keys = [
    sql`case when not ${hasNoOrder} then row(${column}) end`,
    sql`case when ${hasNoOrder} then ${column}::text end`,
  ];
  onlyForSorting.add(keys[0]!);
  return keys;
}
