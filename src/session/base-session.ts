import { ArgumentError } from "../errors.js";
import type { Query } from "../sql/bind.js";
import { parseSql } from "../sql/sql-text.js";
import { Block } from "./block.js";
import { Call, Caller, createCall, type Method } from "./calls.js";
import type { Executor, Settings } from "./executor.js";
import type { Pipeline, Resolved } from "./query-methods.js";
import { runJob } from "./run-job.js";
import type { Session } from "./session.js";

const NO_RESULT = { result: (): void => {} };

/** The methods that every kind of session shares. They reject, and never throw. */
export class BaseSession<E extends Executor> extends Caller implements Session {
  readonly #executor: E;
  readonly #settings: Settings;

  constructor(executor: E, settings: Settings) {
    super();
    this.#executor = executor;
    this.#settings = settings;
  }

  protected get executor(): E {
    return this.#executor;
  }

  protected call(method: Method, query: Query, second: unknown, third: unknown): Promise<unknown> {
    try {
      const call = createCall(method, query, second, third);
      return runJob(this.#executor, this.#settings, "statement", [call], call);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async script(text: string): Promise<void> {
    if (typeof text !== "string") throw new ArgumentError("script() takes a string of SQL, and no arguments.");
    const call = new Call({ sql: parseSql(text), values: [] });
    await runJob(this.#executor, this.#settings, "script", [call], NO_RESULT);
  }

  async pipeline<R>(build: (p: Pipeline) => R): Promise<Resolved<R>> {
    const block = new Block(build);
    if (block.calls.length === 0) return block.result() as Resolved<R>;
    return (await runJob(this.#executor, this.#settings, "block", block.calls, block)) as Resolved<R>;
  }
}
