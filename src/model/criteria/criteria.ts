import type { Sql } from "../../sql/sql.js";
import type { FromText } from "../../values/from-text.js";
import type { ColumnName, Input } from "../declare/types.js";
import type { Condition } from "./condition.js";
import type { ExtractUnit } from "./date-parts.js";
import type { Ordering, OrderOptions } from "./ordering.js";

declare const holds: unique symbol;

declare const selects: unique symbol;

/** One column of a query, whose values are `T`. It may stand in `in()`, in a comparison or in an `sql` template. */
export interface Subquery<T = unknown> extends Sql {
  readonly [selects]: T;
}

/** The part of a query's type that says what it is on and what it gives. */
export interface Gives<M, R> {
  readonly model: M;
  readonly record: R;
}

declare const gives: unique symbol;

/** Any query on `M` whose records are `R`. */
export interface QueryOf<M, R = unknown> {
  readonly [gives]: Gives<M, R>;
}

/** A query stands for its primary key, which the compiler can check only when it is called `id`. */
type KeysOf<T> = QueryOf<{ readonly id: T } | (object & { readonly id?: never })>;
type Plain<T> = T extends string ? string : T extends number | bigint ? number | bigint : T;

type Operand<T> = Input<NonNullable<T>> | FromText | Sql;

/** A column, or a function of one, whose values are `T`. It may stand in an `sql` template. */
export interface Expression<T = unknown> extends Sql {
  readonly [holds]: T;
}

/** What every column offers. As in SQL, a comparison with a NULL holds neither way, also under `not`. */
export interface Comparable<T> extends Expression<T> {
  /** Negates the criterion that follows: `u.id.not.in(ids)`. */
  readonly not: this;
  /** `null` means IS NULL. */
  eq(value: Operand<T> | null): Condition;
  gt(value: Operand<T>): Condition;
  gte(value: Operand<T>): Condition;
  lt(value: Operand<T>): Condition;
  lte(value: Operand<T>): Condition;
  /** Both ends are included. */
  between(low: Operand<T>, high: Operand<T>): Condition;
  /** Any number of values, where a `null` matches NULL; or a query, for its keys or the column that it selects. */
  in(
    values: readonly (Input<NonNullable<T>> | FromText | null)[] | Subquery<Plain<T> | null> | KeysOf<Plain<T>>,
  ): Condition;
  isNull(): Condition;
  isNotNull(): Condition;
  asc(options?: OrderOptions): Ordering;
  desc(options?: OrderOptions): Ordering;
}

/** For dates and timestamps, which are taken in UTC. */
export interface DateCriteria<Null> {
  /** The day, as `"2024-03-01"`. */
  asDate(): Comparable<string | Null>;
  extract(unit: ExtractUnit): Comparable<number | Null>;
}

export interface TextCriteria<Null> {
  like(pattern: string): Condition;
  ilike(pattern: string): Condition;
  lower(): Comparable<string | Null> & TextCriteria<Null>;
  upper(): Comparable<string | Null> & TextCriteria<Null>;
  trim(): Comparable<string | Null> & TextCriteria<Null>;
}

type Part<T> = T extends readonly (infer Element)[]
  ? readonly Part<Element>[]
  : T extends object
    ? { readonly [K in keyof T]?: Part<T[K]> }
    : T;

export interface JsonCriteria<T> {
  /** As `@>`: the value holds all of `part`. */
  contains(part: Part<T>): Condition;
  hasKey(key: string): Condition;
}

export interface ArrayCriteria<Element> {
  includes(element: Element): Condition;
  /** The array holds each of `elements`. */
  contains(elements: readonly Part<Element>[]): Condition;
}

/** An object is JSON or embedded; the compiler cannot tell which, so it is offered the criteria of both. */
type Special<T, Null> = [T] extends [string]
  ? TextCriteria<Null> & DateCriteria<Null>
  : [T] extends [Date]
    ? DateCriteria<Null>
    : [T] extends [number | bigint | boolean | Uint8Array]
      ? unknown
      : [T] extends [readonly (infer Element)[]]
        ? ArrayCriteria<Element>
        : JsonCriteria<T> & (string extends keyof T ? unknown : Columns<T>);

export type Criteria<T> = Comparable<T> &
  (unknown extends T ? JsonCriteria<unknown> : Special<NonNullable<T>, Extract<T, null>>);

/** The columns of model `M`, as the callbacks of a query get them. */
export type Columns<M> = { readonly [K in ColumnName<M>]: Criteria<M[K]> };

/** The values of an expression, or of a tuple of them. */
export type ValueOf<E> = E extends Expression<infer T> ? T : { -readonly [K in keyof E]: ValueOf<E[K]> };
