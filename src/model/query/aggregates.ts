import { ArgumentError } from "../../errors.js";
import { optional } from "../../mapping/declare/target.js";
import { defineProperty } from "../../mapping/read/reader.js";
import type { Session } from "../../session/session.js";
import { type Sql, sql } from "../../sql/sql.js";
import { t } from "../../values/t.js";
import { refsFor } from "../criteria/column-refs.js";
import type { ColumnExpression } from "../criteria/expression.js";
import { checkSession } from "../declare/check-session.js";
import { keysOf } from "../declare/model-info.js";
import type { QueryState } from "../select/query-state.js";
import { orderOf, select, valueName, valuesOfRows } from "../select/select.js";
import { isMeasure } from "../select/sortable.js";
import { convertedTotal } from "./converted-total.js";

export const AGGREGATES = ["sum", "average", "min", "max"] as const;

export interface Aggregate {
  readonly name: string;
  readonly fn: (typeof AGGREGATES)[number];
  readonly column: ColumnExpression;
}

type Result = Awaited<ReturnType<Session["query"]>>;

/** What to select for an aggregate, and how to read that from a row, where it begins at column `at`. */
interface Measure {
  readonly list: readonly Sql[];
  read(result: Result, at: number): unknown;
}

const VALUE = valueName(0);

export async function count(db: Session, state: QueryState): Promise<number> {
  checkSession(db);
  return await db.scalar(sql`select count(*) from (${valuesOfRows(state, [])}) as "rows"`, t.int);
}

/** The sum is of the field's own type. The average is a number for numbers, and otherwise exact text. */
function totalOf(fn: "sum" | "average", { converter, label }: ColumnExpression, value: Sql): Measure {
  if (converter.conversion.source?.kind === "custom") {
    return {
      list: [sql`array_agg(${value}) filter (where ${value} is not null)`],
      read(result) {
        const values = result.read(optional(t.array(converter)));
        return values && convertedTotal(label, fn, values);
      },
    };
  }
  return {
    // The sum of int8 and of numeric are both numeric, so one of the values shows which the field is.
    list: [sql`min(${value})`, fn === "sum" ? sql`sum(${value})` : sql`avg(${value})`],
    read(result, at) {
      const sample = result.read(optional(converter));
      if (typeof sample === "number") return result.read(t.number);
      if (typeof sample === "bigint" && fn === "sum") return result.read(t.bigint);
      const isNumeric = ["numeric", "int8"].includes(result.columns[at + 1]!.type);
      return result.read(optional(isNumeric ? t.decimal : converter));
    },
  };
}

/** `min()` and `max()` exist for only some of the types that have an order. */
function extremeOf(fn: "min" | "max", column: ColumnExpression): Measure {
  const value = isMeasure(column)
    ? sql`${sql.unsafe(fn)}(${column})`
    : sql`percentile_disc(${fn === "min" ? sql`0` : sql`1`}) within group (order by ${column})`;
  return { list: [value], read: (result) => result.read(optional(column.converter)) };
}

export async function total(
  db: Session,
  state: QueryState,
  fn: "sum" | "average",
  column: ColumnExpression,
): Promise<unknown> {
  checkSession(db);
  const { list, read } = totalOf(fn, column, VALUE);
  const result = await db.query(sql`select ${sql.join(list)} from (${valuesOfRows(state, [column])}) as "rows"`);
  result.next();
  return read(result, 0);
}

/** By sorting, as `min()` and `max()` exist for only some of the types that have an order. */
export async function extreme(
  db: Session,
  state: QueryState,
  direction: "asc" | "desc",
  column: ColumnExpression,
): Promise<unknown> {
  checkSession(db);
  const values = sql`select ${VALUE} from (${valuesOfRows(state, [column])}) as "rows" where ${VALUE} is not null`;
  return await db.queryOptional(sql`${values} order by 1 ${sql.unsafe(direction)} limit 1`, column.converter);
}

export async function groupCount(db: Session, state: QueryState): Promise<{ key: unknown; count: number }[]> {
  checkSession(db);
  const { groupBy, model, distinct } = state;
  if (groupBy.length === 0 || state.distinctOn.length > 0) {
    throw new ArgumentError("groupCount() counts the groups of groupBy(), and cannot follow distinctOn().");
  }
  const counted = distinct
    ? sql`distinct (${sql.join(refsFor(model, keysOf(model, "A distinct groupCount()")))})`
    : sql`*`;
  const grouped = { ...state, distinct: false };
  const keys = groupBy.map(({ converter }) => optional(converter));
  const statement = select(grouped, sql`${sql.join(groupBy)}, count(${counted})`, orderOf(state, true));
  return await db.queryAll(statement, { key: state.groupsByList ? keys : keys[0]!, count: t.int });
}

export async function groupAggregate(db: Session, state: QueryState, wanted: readonly Aggregate[]): Promise<object[]> {
  checkSession(db);
  const { groupBy } = state;
  if (groupBy.length === 0 || state.distinct || state.distinctOn.length > 0) {
    throw new ArgumentError(
      "groupAggregate() needs groupBy(), and cannot follow distinct() or distinctOn(). To filter by an association, use whereHas().",
    );
  }
  const measures = wanted.map(({ fn, column }) =>
    fn === "min" || fn === "max" ? extremeOf(fn, column) : totalOf(fn, column, column),
  );
  const list = sql.join([...groupBy, sql`count(*)`, ...measures.flatMap((measure) => measure.list)]);
  const result = await db.query(select(state, list, orderOf(state, true)));
  const groups: object[] = [];
  while (result.next()) {
    const key = groupBy.map(({ converter }) => result.read(optional(converter)));
    const group = { key: state.groupsByList ? key : key[0], count: result.read(t.int) };
    let at = groupBy.length + 1;
    for (const [i, measure] of measures.entries()) {
      defineProperty(group, wanted[i]!.name, measure.read(result, at));
      at += measure.list.length;
    }
    groups.push(group);
  }
  return groups;
}
