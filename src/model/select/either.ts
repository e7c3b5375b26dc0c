import { types } from "node:util";
import { ArgumentError } from "../../errors.js";
import { sql } from "../../sql/sql.js";
import { allOf, Condition } from "../criteria/condition.js";
import type { QueryState } from "./query-state.js";

const SHAPE = ["order", "limit", "offset", "distinct", "distinctOn", "groupBy", "lock", "tuple", "preloads"] as const;

/** `left`, with the rows that `right` admits as well. */
export function either(left: QueryState, right: QueryState): QueryState {
  checkFits(left, right);
  if (right.none) return left;
  if (left.none) return { ...left, none: false, conditions: right.conditions, scope: right.scope };
  // What both sides have stays outside, where an index and resetWhere() can find it.
  const shared = left.conditions.filter((condition) => right.conditions.includes(condition));
  const scope = left.scope && right.scope;
  const sides = [left, right].map((side) => [
    ...side.conditions.filter((condition) => !shared.includes(condition)),
    ...(side.scope && !scope ? [new Condition(sql`${side.scope}`)] : []),
  ]);
  if (sides.some((side) => side.length === 0)) return { ...left, scope, conditions: shared };
  return { ...left, scope, conditions: [...shared, new Condition(sql.join(sides.map(allOf), sql` or `))] };
}

function checkFits(left: QueryState, right: QueryState): void {
  const sameJoins =
    left.joins.length === right.joins.length &&
    left.joins.every((join, i) => {
      const other = right.joins[i]!;
      const isAlike = join.kind === other.kind && join.association === other.association;
      return join === other || (isAlike && !join.isRefined && !other.isRefined);
    });
  if (!sameJoins) {
    throw new ArgumentError("Both sides of or() need the same joins. Build them from one query, or use whereHas().");
  }
  if (SHAPE.some((part) => right[part] !== left[part] && isSet(right[part]))) {
    throw new ArgumentError("or() takes criteria only. Put orders, limits, groups, locks and preloads after it.");
  }
}

function isSet(part: unknown): boolean {
  if (types.isMap(part)) return part.size > 0;
  return Array.isArray(part) ? part.length > 0 : part !== undefined && part !== false;
}
