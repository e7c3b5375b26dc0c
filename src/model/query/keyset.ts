import { ArgumentError } from "../../errors.js";
import { render } from "../../sql/flatten.js";
import { Sql, sql } from "../../sql/sql.js";
import { isSign, tokenize, wordOf } from "../../sql/tokens.js";
import { refsFor } from "../criteria/column-refs.js";
import { allOf } from "../criteria/condition.js";
import { Ordering } from "../criteria/ordering.js";
import { mayReadNull } from "../declare/model-info.js";
import { mayLackRecord, type QueryState } from "../select/query-state.js";
import { onlyForSorting } from "../select/sortable.js";
import type { Position } from "./page-cursor.js";

/** One term of a query's whole order, taken apart. */
export interface Term {
  readonly expression: Sql;
  readonly descends: boolean;
  readonly nullsFirst: boolean;
  readonly mayBeNull: boolean;
}

/** SQL cannot hold this character, so it can mark the places of a fragment's values. */
const VALUE = "\0";

/** The terms of the whole order, as far as a cursor can hold them. Rows that are equal in these are counted off. */
export function termsOf(state: QueryState, order: readonly Ordering[]): { terms: Term[]; isWhole: boolean } {
  const { model } = state;
  const certain = mayLackRecord(state) ? [] : model.layout.slots.filter((slot) => !mayReadNull(slot));
  const neverNull: readonly Sql[] = refsFor(model, certain);
  const end = order.findIndex(({ expression }) => onlyForSorting.has(expression));
  const usable = end === 0 ? [new Ordering(sql`0 + 0`, "asc")] : end < 0 ? order : order.slice(0, end);
  const terms = usable.map((ordering) => ({
    ...takeApart(ordering.toSql()),
    mayBeNull: !neverNull.includes(ordering.expression),
  }));
  return { terms, isWhole: end < 0 };
}

/** From the text, as a raw fragment holds its direction there. */
function takeApart(term: Sql): Omit<Term, "mayBeNull"> {
  const { text, values } = render(term, () => VALUE);
  const tokens = [...tokenize(text)];
  const nulls = wordOf(tokens.at(-2)) === "nulls" ? wordOf(tokens.splice(-2)[1]) : undefined;
  const direction = ["asc", "desc"].includes(wordOf(tokens.at(-1))) ? wordOf(tokens.pop()) : "asc";
  let depth = 0;
  for (const [i, token] of tokens.entries()) {
    depth += Number(token.kind === "(" || isSign(token, "[")) - Number(token.kind === ")" || isSign(token, "]"));
    if (wordOf(token) === "random" && tokens[i + 1]?.kind === "(") {
      throw new ArgumentError("page() needs an order that stays the same, so not a random one.");
    }
    if (
      (depth === 0 && (isSign(token, ",") || wordOf(token) === "using")) ||
      /^\s*\d+\s*(asc|desc|nulls|$)/i.test(text)
    ) {
      throw new ArgumentError("page() needs each sql fragment of the order to be one expression, with asc or desc.");
    }
  }
  const pieces = `(${text.slice(0, tokens.at(-1)?.end)})`.split(VALUE);
  const descends = direction === "desc";
  return { expression: new Sql(pieces, values), descends, nullsFirst: nulls ? nulls === "first" : descends };
}

export function orderingOf({ descends, nullsFirst }: Term, expression: Sql): Ordering {
  const nulls = nullsFirst === descends ? undefined : nullsFirst ? "first" : "last";
  return new Ordering(expression, descends ? "desc" : "asc", { nulls });
}

/**
 * The rows behind `position`, as conditions that share no row. Each is one range of an index on the order, which their
 * OR would not be. `columns` are what stands for each term.
 */
export function rangesAfter(terms: readonly Term[], columns: readonly Sql[], { values, given }: Position): Sql[] {
  const equal = columns.map((column, i) =>
    values[i] === null ? sql`${column} is null` : sql`${column} = ${values[i]}`,
  );
  const ranges: Sql[] = [];
  for (let i = 0, end = 1; i < terms.length; i = end++) {
    const { descends, nullsFirst, mayBeNull } = terms[i]!;
    const add = (test: Sql): number => ranges.push(allOf([...equal.slice(0, i), test]));
    if (values[i] === null) {
      if (nullsFirst) add(sql`${columns[i]} is not null`);
      continue;
    }
    // Terms that run the same way, and hold no NULL, are one range together.
    while (terms[end]?.descends === descends && !terms[end]!.mayBeNull) end++;
    add(sql`(${sql.join(columns.slice(i, end))}) ${descends ? sql`<` : sql`>`} (${sql.join(values.slice(i, end))})`);
    if (mayBeNull && !nullsFirst) add(sql`${columns[i]} is null`);
  }
  if (given > 0) ranges.push(allOf(equal));
  return ranges.length > 0 ? ranges : [sql`false`];
}
