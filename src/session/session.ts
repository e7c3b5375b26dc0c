import type { PoolStats } from "../errors.js";
import type { Infer, Target } from "../mapping/declare/target.js";
import type { Args, Query } from "../sql/bind.js";
import type { ExecResult, Pipeline, QueryMethods, Resolved } from "./calls/query-methods.js";
import type { ConnectionOptions, PoolOptions } from "./config/options.js";
import type { BeginOptions, SessionOptions, TransactionOptions } from "./config/session-options.js";
import type { ListenOptions, Subscription } from "./pool/subscription.js";

/** The options of `connect()`. */
export interface ConnectOptions extends ConnectionOptions<Session> {}

/** The options of `open()`. Times are in seconds. */
export interface OpenOptions extends PoolOptions<Session> {}

/** What runs statements: a pool, a connection or a transaction. */
export interface Session extends QueryMethods<"session"> {
  /** Runs several statements, with no arguments. They are one transaction unless they hold their own BEGIN and COMMIT. */
  script(text: string): Promise<void>;

  /**
   * Runs the statements that `block` adds, all or none, in one round trip once they are known to the connection.
   * Gives what `block` returned, with results in place of the placeholders.
   */
  pipeline<const R>(block: (p: Pipeline) => R): Promise<Resolved<R>>;

  /** Rows one by one, fetched as they are read. It holds a connection until it is read to the end or left by `break`. */
  stream<const X extends Target>(query: Query, target: X): AsyncGenerator<Infer<X>, void, undefined>;
  stream<const X extends Target>(text: string, args: Args, target: X): AsyncGenerator<Infer<X>, void, undefined>;

  /** Calls `fn` for each row of a stream, and waits for it if it gives a promise. */
  queryEach<const X extends Target>(query: Query, target: X, fn: (row: Infer<X>) => unknown): Promise<void>;
  queryEach<const X extends Target>(text: string, args: Args, target: X, fn: (row: Infer<X>) => unknown): Promise<void>;

  /** Runs `COPY … FROM STDIN`, all or nothing, reading `source` only as fast as the server takes it. */
  copyFrom(
    query: Query,
    source: Iterable<string | Uint8Array> | AsyncIterable<string | Uint8Array> | Uint8Array,
  ): Promise<ExecResult>;

  /** The data of `COPY … TO STDOUT`, in chunks of whole rows. It holds a connection until it is read or left by `break`. */
  copyTo(query: Query): AsyncGenerator<Buffer, void, undefined>;

  /** Commits and gives the block's value, or rolls back and rethrows. Inside a transaction it nests by savepoint. */
  transaction<T>(block: (tx: Transaction) => T | PromiseLike<T>, options?: TransactionOptions): Promise<T>;

  /** Like `transaction`, but `throw new Rollback()` rolls back and gives `undefined`. */
  tryTransaction<T>(
    block: (tx: Transaction) => T | PromiseLike<T>,
    options?: TransactionOptions,
  ): Promise<T | undefined>;

  /** A transaction with no block. End it with `commit()` or `rollback()`; disposing it unfinished rolls back. */
  beginTransaction(options?: BeginOptions): Promise<Transaction>;

  /** Sends `payload` to those who listen on `channel`. In a transaction it is sent if and when that commits. */
  notify(channel: string, payload?: string): Promise<void>;

  /** The same session, with these options on all that runs through the result. */
  with(options: SessionOptions): this;
}

/** One connection. Its calls take effect in call order. */
export interface Connection extends Session, AsyncDisposable {
  /** Lets the calls so far finish, refuses later ones, and disconnects. An open transaction is rolled back. */
  close(): Promise<void>;
}

/** One level of a transaction. Its calls take effect in call order. */
export interface Transaction extends Session, AsyncDisposable {
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** Runs `fn` after the outermost transaction has committed, and never if this level or one around it rolls back. */
  afterCommit(fn: () => unknown): void;
}

/** A connection that is reserved from a pool. `close()` and disposal are `release()`. */
export interface PooledConnection extends Connection {
  /** Lets the calls so far finish, rolls back an open transaction, and gives the connection back. */
  release(): Promise<void>;
}

/** A pool of connections. Concurrent calls may take effect in any order. */
export interface Database extends Session, AsyncDisposable {
  readonly stats: PoolStats;
  /** Reserves one connection for as long as `block` runs. */
  usingConnection<T>(block: (connection: Connection) => T | PromiseLike<T>): Promise<T>;
  /** Reserves one connection until it is released. */
  checkout(): Promise<PooledConnection>;
  /** Calls `handler` with each notification on `channel`, and resolves once the server listens. It outlasts a lost connection. */
  listen(channel: string, handler: (payload: string) => unknown, options?: ListenOptions): Promise<Subscription>;
  /** Ends all listening, refuses new calls, waits for the others, for open transactions and for reserved connections, and disconnects. */
  close(): Promise<void>;
}
