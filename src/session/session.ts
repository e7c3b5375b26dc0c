import type { Pipeline, QueryMethods, Resolved } from "./query-methods.js";

/** What runs statements. */
export interface Session extends QueryMethods<"session"> {
  /** Runs several statements, with no arguments. They are one transaction unless they hold their own BEGIN and COMMIT. */
  script(text: string): Promise<void>;

  /**
   * Runs the statements that `block` adds, all or none, in one round trip once they are known to the connection.
   * Gives what `block` returned, with results in place of the placeholders.
   */
  pipeline<const R>(block: (p: Pipeline) => R): Promise<Resolved<R>>;
}

/** One connection. Its calls take effect in call order. */
export interface Connection extends Session, AsyncDisposable {
  /** Lets the calls so far finish, refuses later ones, and disconnects. */
  close(): Promise<void>;
}
