import { ArgumentError } from "../../errors.js";
import { defineProperty } from "../../mapping/read/reader.js";
import { Sql } from "../../sql/sql.js";
import { type ColumnRefs, nestedRefsOf, refsOf } from "../criteria/column-refs.js";
import { ColumnExpression } from "../criteria/expression.js";
import { checkedCall, noteUse } from "../criteria/operator-check.js";
import { Ordering } from "../criteria/ordering.js";
import { type ModelInfo, memberOf } from "../declare/model-info.js";
import type { QueryState } from "../select/query-state.js";

/** The columns that running callbacks were given. There is more than one callback while a subquery is built. */
const inUse: { readonly alias: string; readonly refs: ColumnRefs }[] = [];

/** What a callback or a field name picks from a query's columns. Anything else is given back as it is. */
export function pick(state: QueryState, picker: unknown): unknown {
  const { model, joins } = state;
  if (typeof picker === "string") return refsOf(model).byProperty[memberOf(model.name, model.layout, picker).property];
  const depth = inUse.length;
  let picked = picker;
  let own: ColumnRefs[] = [];
  if (typeof picker === "function") {
    try {
      const columns = use(model, model.alias);
      const joined = {};
      for (const { association, alias } of joins) {
        defineProperty(joined, association.name, use(association.target, alias));
      }
      picked = checkedCall(picker, "columns", () => picker(columns, joined));
      if (depth > 0) own = inUse.slice(depth).map(({ refs }) => refs);
    } finally {
      inUse.length = depth;
    }
  }
  if (depth > 0) {
    noteUse(picked);
    checkNotHidden(state, picked, own);
  }
  return picked;
}

function use(model: ModelInfo, alias: string): ColumnRefs["byProperty"] {
  const refs = inUse.some((outer) => outer.alias === alias) ? nestedRefsOf(model, alias) : refsOf(model, alias);
  inUse.push({ alias, refs });
  return refs.byProperty;
}

/** In SQL a subquery's table hides an outer one of the same name, so the outer's column would mean the inner's. */
function checkNotHidden({ model, joins }: QueryState, picked: unknown, own: readonly ColumnRefs[]): void {
  const columnsOf = (refs: ColumnRefs): unknown[] => [...refs.bySlot.values()];
  const hidden = inUse
    .filter(({ alias }) => alias === model.alias || joins.some((join) => join.alias === alias))
    .flatMap(({ refs }) => columnsOf(refs));
  const inner = own.flatMap(columnsOf);
  const pending = hidden.length > 0 ? [picked].flat() : [];
  while (pending.length > 0) {
    const next = pending.pop();
    if (next instanceof Ordering) pending.push(next.expression);
    if (!(next instanceof Sql) || inner.includes(next)) continue;
    if (next instanceof ColumnExpression && hidden.includes(next)) {
      throw new ArgumentError(
        `A subquery cannot use the outer query's ${next.label}, as it reads the same table. Use in() or whereHas().`,
      );
    }
    for (const value of next.values) pending.push(value);
  }
}
