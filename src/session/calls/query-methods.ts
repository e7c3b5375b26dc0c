import type { Mistake } from "../../mapping/declare/field-types.js";
import type { Infer, ScalarTarget, Target } from "../../mapping/declare/target.js";
import type { Args, Query } from "../../sql/bind.js";
import type { ResultSet } from "./result-set.js";

declare const gives: unique symbol;

/** Stands for a statement's result inside a pipeline block. It is not a promise: return it from the block. */
export interface Pending<T> {
  readonly [gives]: T;
}

/** What `exec` gives. */
export interface ExecResult {
  /** The rows inserted, updated, deleted or selected; 0 for a statement that reports no count. */
  readonly rowsAffected: number;
}

/** Nothing is of this type. It is there for the compiler to print. */
type NoTarget = Mistake<"the last argument must be a target, such as a class or t.int; to read no rows, use exec()">;

type Gives<In, T> = In extends "block" ? Pending<T> : Promise<T>;

/** The query methods, which give promises on a session and placeholders in a pipeline block. */
export interface QueryMethods<In extends "session" | "block"> {
  /** Every row. */
  queryAll<const X extends Target>(query: Query, target: X): Gives<In, Infer<X>[]>;
  queryAll(query: Query, target: NoTarget): never;
  queryAll<const X extends Target>(text: string, args: Args, target: X): Gives<In, Infer<X>[]>;

  /** Exactly one row; otherwise `NoResultsError` or `TooManyResultsError`, after the statement has run. */
  queryOne<const X extends Target>(query: Query, target: X): Gives<In, Infer<X>>;
  queryOne(query: Query, target: NoTarget): never;
  queryOne<const X extends Target>(text: string, args: Args, target: X): Gives<In, Infer<X>>;

  /** One row or `null`; several are a `TooManyResultsError`. */
  queryOptional<const X extends Target>(query: Query, target: X): Gives<In, Infer<X> | null>;
  queryOptional(query: Query, target: NoTarget): never;
  queryOptional<const X extends Target>(text: string, args: Args, target: X): Gives<In, Infer<X> | null>;

  /** The first column of the first row; `NoResultsError` when there is no row. */
  scalar<X extends ScalarTarget>(query: Query, target: X): Gives<In, Infer<X>>;
  scalar<X extends ScalarTarget>(text: string, args: Args, target: X): Gives<In, Infer<X>>;
  scalar(query: Query, args?: Args): Gives<In, unknown>;

  /** Runs a statement and discards any rows. */
  exec(query: Query, args?: Args): Gives<In, ExecResult>;

  /** The whole result, held in memory, to be read piece by piece. */
  query(query: Query, args?: Args): Gives<In, ResultSet>;
}

/** What a pipeline block is given to add its statements to. */
export interface Pipeline extends QueryMethods<"block"> {
  /** Calls `fn` for each row once the whole block has succeeded, and waits for it if it gives a promise. */
  queryEach<const X extends Target>(query: Query, target: X, fn: (row: Infer<X>) => unknown): Pending<void>;
  queryEach<const X extends Target>(text: string, args: Args, target: X, fn: (row: Infer<X>) => unknown): Pending<void>;
}

/** What a block returned, with each placeholder replaced by its result. */
export type Resolved<R> =
  R extends Pending<infer T>
    ? T
    : R extends readonly unknown[] | Readonly<Record<string, unknown>>
      ? { -readonly [K in keyof R]: Resolved<R[K]> }
      : R;
