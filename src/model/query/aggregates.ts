import { ArgumentError } from "../../errors.js";
import { optional } from "../../mapping/declare/target.js";
import type { Session } from "../../session/session.js";
import { sql } from "../../sql/sql.js";
import { t } from "../../values/t.js";
import { refsFor } from "../criteria/column-refs.js";
import type { ColumnExpression } from "../criteria/expression.js";
import { checkSession } from "../declare/check-session.js";
import { keysOf } from "../declare/model-info.js";
import type { QueryState } from "../select/query-state.js";
import { orderOf, select, valueName, valuesOfRows } from "../select/select.js";

const VALUE = valueName(0);

export async function count(db: Session, state: QueryState): Promise<number> {
  checkSession(db);
  return await db.scalar(sql`select count(*) from (${valuesOfRows(state, [])}) as "rows"`, t.int);
}

/** The sum is of the field's own type. The average is a number for numbers, and otherwise exact text. */
export async function total(
  db: Session,
  state: QueryState,
  fn: "sum" | "avg",
  column: ColumnExpression,
): Promise<unknown> {
  checkSession(db);
  // The sum of int8 and of numeric are both numeric, so one of the values shows which the field is.
  const rows = valuesOfRows(state, [column]);
  const result = await db.query(sql`select min(${VALUE}), ${sql.unsafe(fn)}(${VALUE}) from (${rows}) as "rows"`);
  result.next();
  const sample = result.read(optional(column.converter));
  if (sample === null) return null;
  if (typeof sample === "number") return result.read(t.number);
  return result.read(typeof sample === "bigint" && fn === "sum" ? t.bigint : t.decimal);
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
