import { type Sql, sql } from "../../sql/sql.js";
import { Condition } from "../criteria/condition.js";
import { isSliced, mergesRows, type Related } from "../select/query-state.js";
import { KEY_NUMBER, numberedKeys } from "../select/related.js";
import { orderClause, orderOf, select } from "../select/select.js";

/**
 * One statement for the records of many owners: each row is an owner's number, from 1, then a record. The server
 * matches the keys, so they are compared exactly as a join would, whatever their types. `keys` has an array per column.
 */
export function preloadStatement({ state, keys: related }: Related, keys: readonly Sql[]): Sql {
  const { table: owners, matches } = numberedKeys(keys, related);
  const { columnList, alias } = state.model;
  const order = orderOf(state, true);

  // These cannot stand beside a window function, so the query runs once for each owner.
  if (mergesRows(state) || (state.lock && isSliced(state))) {
    const own = select({ ...state, conditions: [...state.conditions, new Condition(matches)] }, undefined, order);
    return sql`select ${KEY_NUMBER}, "related".* from ${owners} cross join lateral (${own}) as "related"`;
  }

  const joined = {
    ...state,
    limit: undefined,
    offset: undefined,
    links: [...state.links, sql` join ${owners} on ${matches}`],
  };
  if (!isSliced(state)) return select(joined, sql`${KEY_NUMBER}, ${columnList}`, order);

  const { offset = 0, limit } = state;
  const rank = sql`row_number() over (partition by ${KEY_NUMBER}${orderClause(order)}) as "rowsplit_rank"`;
  const ranked = select(joined, sql`${KEY_NUMBER}, ${rank}, ${columnList}`, []);
  const upTo = limit === undefined ? sql`` : sql` and "rowsplit_rank" <= ${BigInt(offset) + BigInt(limit)}`;
  return sql`select "rowsplit_number", ${columnList} from (${ranked}) as ${sql.identifier(alias)} where "rowsplit_rank" > ${offset}${upTo} order by "rowsplit_rank"`;
}
