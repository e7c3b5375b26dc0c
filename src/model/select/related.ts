import { ArgumentError } from "../../errors.js";
import { type Sql, sql } from "../../sql/sql.js";
import { refsFor } from "../criteria/column-refs.js";
import { allOf, Condition } from "../criteria/condition.js";
import { type Association, joinAlias } from "../declare/associations.js";
import type { ModelInfo } from "../declare/model-info.js";
import { whenRun } from "./default-scope.js";
import { isSliced, type Join, type JoinKind, type QueryState, type Related } from "./query-state.js";
import { named, select, valueName, valuesOfRows } from "./select.js";

// A query always names its own table as it is. What is joined to it is a subquery with an alias of its own, so two
// uses of one table never meet.

function pairwiseEqual(left: readonly Sql[], right: readonly Sql[]): Sql {
  return allOf(left.map((column, i) => sql`${column} = ${right[i]}`));
}

function valuesIn(alias: string, count: number, from = 0): Sql[] {
  return Array.from({ length: count }, (_, i) => sql`${sql.identifier(alias)}.${valueName(from + i)}`);
}

/** The number, from 1, of a key in {@link numberedKeys}. */
export const KEY_NUMBER = sql`"rowsplit_keys"."rowsplit_number"`;

/** A table of the keys in `arrays`, which has an array for each column, and the condition that `columns` equal one. */
export function numberedKeys(arrays: readonly Sql[], columns: readonly Sql[]): { table: Sql; matches: Sql } {
  const names = sql.join(arrays.map((_, i) => valueName(i)));
  return {
    table: sql`unnest(${sql.join(arrays)}) with ordinality as "rowsplit_keys" (${names}, "rowsplit_number")`,
    matches: pairwiseEqual(columns, valuesIn("rowsplit_keys", arrays.length)),
  };
}

/** Ties `state`, a query on the association's target, to the owner. `scoped` gives a model's default query. */
export function relate(association: Association, state: QueryState, scoped: (model: ModelInfo) => QueryState): Related {
  const { hops, target } = association;
  const last = hops.at(-1)!;
  if (hops.length === 1) return { association, state, keys: refsFor(target, last.to) };

  const between = hops.slice(0, -1);
  const columnsAt = (i: number, slots: typeof last.to): Sql[] => refsFor(between[i]!.model, slots, `step${i}`);
  const steps = between.map(({ model, from, to }, i) => {
    const table = sql`(${whenRun(scoped(model), (step) => select(step, undefined, []))}) as ${sql.identifier(`step${i}`)}`;
    return i === 0 ? table : sql` join ${table} on ${pairwiseEqual(columnsAt(i - 1, from), columnsAt(i, to))}`;
  });
  const ownerKeys = columnsAt(0, hops[0]!.to);
  const ends = named([...ownerKeys, ...columnsAt(between.length - 1, last.from)]);
  // DISTINCT, so that a record reached by two paths is given once.
  const pairs = sql`select distinct ${sql.join(ends)} from ${sql.join(steps, sql``)}`;
  const on = pairwiseEqual(valuesIn("rowsplit_through", last.to.length, ownerKeys.length), refsFor(target, last.to));
  const link = sql` join (${pairs}) as "rowsplit_through" on ${on}`;
  return { association, state: { ...state, links: [link] }, keys: valuesIn("rowsplit_through", ownerKeys.length) };
}

function ownerColumns({ owner, hops }: Association): Sql[] {
  return refsFor(owner, hops[0]!.from);
}

function checkIsFilter({ association, state }: Related, method: string): void {
  if (
    isSliced(state) ||
    state.distinctOn.length + state.groupBy.length + state.preloads.size + state.tuple.length > 0
  ) {
    throw new ArgumentError(
      `${method}("${association.name}") takes criteria and joins only. Limits, groups and preloads belong in preload().`,
    );
  }
}

export function hasRelated(related: Related): Condition {
  checkIsFilter(related, "whereHas");
  const owner = sql.join(ownerColumns(related.association));
  // The owner's columns are deferred too, which keeps them from resetWhere().
  return new Condition(
    whenRun(
      { ...related.state, distinct: false },
      (state) => sql`(${owner}) in (${valuesOfRows(state, related.keys)})`,
    ),
  );
}

export function joinRelated(kind: JoinKind, related: Related, isRefined: boolean): Join {
  checkIsFilter(related, `${kind}Join`);
  const { association, state, keys } = related;
  const alias = joinAlias(association);
  const on = pairwiseEqual(valuesIn(alias, keys.length), ownerColumns(association));
  return {
    kind,
    association,
    alias,
    isRefined,
    clause: sql`(${whenRun(state, (now) => valuesOfRows(now, keys, true))}) as ${sql.identifier(alias)} on ${on}`,
  };
}
