import { TransactionError } from "../../errors.js";
import type { Job, JobCallback, Standing } from "../../wire/request.js";
import type { Wire } from "../../wire/wire.js";
import type { Executor, Settings } from "../calls/call-options.js";

/** An executor on which a transaction can be opened. */
export interface Lender extends Executor {
  /** Gives `start` a scope of its own. Whatever `start` begins calls `release` when it ends, also by failing. */
  lend<T>(settings: Settings, start: (scope: Scope, release: () => void) => Promise<T>): Promise<T>;
  /** For `work` that borrows several times: closing waits for it, and the lender it is given goes on lending. */
  keepOpen?<T>(work: (lender: Lender) => Promise<T>): Promise<T>;
}

/** The right to use one wire: a connection, or one level of a transaction. While it has a child, only that may. */
export class Scope implements Lender {
  readonly wire: Wire;
  #child: { readonly scope: Scope; readonly refusal: string } | undefined;
  #ended: (() => Error) | undefined;

  constructor(wire: Wire) {
    this.wire = wire;
  }

  get hasEnded(): boolean {
    return this.#ended !== undefined;
  }

  get hasChild(): boolean {
    return this.#child !== undefined;
  }

  run(job: Job, callback: JobCallback): void {
    this.checkUsable();
    this.submit(job, callback, "essential");
  }

  /** Runs a job with no check, for the statements that open and end a child. */
  submit(job: Job, callback: JobCallback, standing: Standing = "ordered"): void {
    this.wire.submit(job, standing, callback);
  }

  lend<T>(_: Settings, start: (scope: Scope, release: () => void) => Promise<T>): Promise<T> {
    return start(this, () => {});
  }

  checkUsable(): void {
    if (this.#ended) throw this.#ended();
    if (this.#child) throw new TransactionError(this.#child.refusal);
  }

  /** `refusal` is what a use of this scope is told until `disown()`. */
  adopt(scope: Scope, refusal: string): void {
    this.checkUsable();
    this.#child = { scope, refusal };
  }

  disown(): void {
    this.#child = undefined;
  }

  /** From now on a use of this scope gets `error()`, and its open descendants send nothing more. */
  end(error: () => Error): void {
    this.#ended ??= error;
    for (let inner = this.#child?.scope; inner; inner = inner.#child?.scope) inner.#ended ??= outlived;
  }
}

export function outlived(): Error {
  return new TransactionError(
    "This transaction was rolled back, as the transaction or connection around it ended first. Await it inside that.",
  );
}
