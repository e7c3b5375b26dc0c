import { ArgumentError, NoResultsError } from "../../errors.js";
import { defineProperty } from "../../mapping/read/reader.js";
import type { Session } from "../../session/session.js";
import { flatten } from "../../sql/flatten.js";
import type { Sql } from "../../sql/sql.js";
import { expressionsOf, refsOf } from "../criteria/column-refs.js";
import type { ColumnExpression } from "../criteria/expression.js";
import { memberOf } from "../declare/model-info.js";
import { withLiterals } from "../select/literal.js";
import type { QueryState } from "../select/query-state.js";
import { select } from "../select/select.js";
import { type BulkOptions, deleteAll, type TruncateOptions, truncate, updateAll } from "../write/bulk.js";
import { count, extreme, groupCount, total } from "./aggregates.js";
import { page } from "./page.js";
import { exists, firstStatement, keyConditions, lastStatement, readAll, stream } from "./reads.js";

/** What a callback or a field name picks from a query's columns. Anything else is given back as it is. */
export function pick({ model, joins }: QueryState, picker: unknown): unknown {
  const { byProperty } = refsOf(model);
  if (typeof picker === "string") return byProperty[memberOf(model.name, model.layout, picker).property];
  if (typeof picker !== "function") return picker;
  const joined = {};
  for (const { association, alias } of joins) {
    defineProperty(joined, association.name, refsOf(association.target, alias).byProperty);
  }
  return picker(byProperty, joined);
}

/** The methods of a query that run it. `Query` has their types and meanings. */
export class QueryRunner {
  readonly #state: QueryState;

  constructor(state: QueryState) {
    this.#state = state;
  }

  static stateOf(query: QueryRunner): QueryState {
    return query.#state;
  }

  all(db: Session): Promise<unknown[]> {
    return readAll(db, this.#state);
  }

  stream(db: Session): AsyncGenerator<unknown, void, undefined> {
    return stream(db, this.#state);
  }

  async page(db: Session, options: unknown): Promise<unknown> {
    return await page(db, this.#state, options);
  }

  async first(db: Session): Promise<unknown> {
    return this.#required(await this.#read(db, firstStatement(this.#state)), "matches the query", "firstOrNull");
  }

  async last(db: Session): Promise<unknown> {
    return this.#required(await this.#read(db, lastStatement(this.#state)), "matches the query", "lastOrNull");
  }

  async find(db: Session, key: unknown): Promise<unknown> {
    return this.#required(await this.#read(db, this.#findStatement(key)), "has this key", "findOrNull");
  }

  async firstOrNull(db: Session): Promise<unknown> {
    return (await this.#read(db, firstStatement(this.#state)))[0] ?? null;
  }

  async lastOrNull(db: Session): Promise<unknown> {
    return (await this.#read(db, lastStatement(this.#state)))[0] ?? null;
  }

  async findOrNull(db: Session, key: unknown): Promise<unknown> {
    return (await this.#read(db, this.#findStatement(key)))[0] ?? null;
  }

  exists(db: Session): Promise<boolean> {
    return exists(db, this.#state);
  }

  async isEmpty(db: Session): Promise<boolean> {
    return !(await exists(db, this.#state));
  }

  count(db: Session): Promise<number> {
    return count(db, this.#state);
  }

  async sum(db: Session, column: unknown): Promise<unknown> {
    return await total(db, this.#state, "sum", this.#column(column));
  }

  async average(db: Session, column: unknown): Promise<unknown> {
    return await total(db, this.#state, "avg", this.#column(column));
  }

  async min(db: Session, column: unknown): Promise<unknown> {
    return await extreme(db, this.#state, "asc", this.#column(column));
  }

  async max(db: Session, column: unknown): Promise<unknown> {
    return await extreme(db, this.#state, "desc", this.#column(column));
  }

  groupCount(db: Session): Promise<unknown> {
    return groupCount(db, this.#state);
  }

  async updateAll(db: Session, changes: unknown, options: BulkOptions = {}): Promise<unknown> {
    return await updateAll(
      db,
      this.#state,
      typeof changes === "function" ? pick(this.#state, changes) : changes,
      options,
    );
  }

  deleteAll(db: Session, options: BulkOptions = {}): Promise<unknown> {
    return deleteAll(db, this.#state, options);
  }

  truncate(db: Session, options: TruncateOptions = {}): Promise<void> {
    return truncate(db, this.#state, options);
  }

  toSql(): { text: string; values: unknown[] } {
    const { text, values } = flatten(select(this.#state));
    return { text, values: [...values] };
  }

  toPreparedSql(): string {
    return withLiterals(select(this.#state));
  }

  #read(db: Session, statement: Sql): Promise<unknown[]> {
    return readAll(db, this.#state, statement);
  }

  #findStatement(key: unknown): Sql {
    const state = { ...this.#state, conditions: [...this.#state.conditions, ...keyConditions(this.#state.model, key)] };
    // Without joins at most one row matches, and a LIMIT parameter would make the server plan each run anew.
    return state.joins.length === 0 ? select(state) : firstStatement(state);
  }

  #required(rows: readonly unknown[], what: string, alternative: string): unknown {
    if (rows.length > 0) return rows[0];
    throw new NoResultsError(`No ${this.#state.model.name} ${what}. Use ${alternative}() if that may happen.`);
  }

  #column(picker: unknown): ColumnExpression {
    const [column, ...others] = expressionsOf(pick(this.#state, picker));
    if (others.length > 0)
      throw new ArgumentError("An aggregate takes one column. Pick a field of the embedded class.");
    return column!;
  }
}
