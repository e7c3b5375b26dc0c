import { RowsplitError } from "../errors.js";
import type { Cancellation } from "./cancellation.js";
import { type DatabaseError, Receiver } from "./receiver.js";
import { queryError } from "./server-error.js";
import type { Step } from "./step.js";

/** Work for one connection, which succeeds or fails as a whole. */
export interface Job {
  readonly steps: readonly Step[];
  /** `block` errors carry an index. A `script` has one step, whose text may hold several statements. */
  readonly kind: "statement" | "block" | "script";
  /** Overrides the connection's choice of whether to prepare. */
  readonly prepare: boolean | undefined;
  readonly cancellation: Cancellation | undefined;
}

/** Told once how a job ended: with nothing, or with its error. */
export type JobCallback = (error?: unknown) => void;

/** What a refusal before execution says about a remembered description. */
type Staleness = "none" | "possible" | "certain";

/** The result type changed, the statement is gone, or the number of columns changed. */
const CERTAINLY_STALE = /^(0A000|26000|08P01)/;
/** What a changed parameter type or a dropped object can look like. */
const POSSIBLY_STALE = /^(42...|22003|22P02|XX000)/;

const STALE_ADVICE =
  ". The schema or the server's prepared statements changed since this statement was first used, and it was not safe " +
  "to retry it here. It did not run; run it, or its transaction, again. Behind a pooler, set prepared_statements=false.";

/** A job on its way through one connection. It receives the ReadyForQuery that ends it. */
export class Request extends Receiver {
  readonly endsWith = "ready";
  readonly job: Job;
  /** Whether it must take effect before the requests that follow it. */
  readonly ordered: boolean;
  /** How many steps are written. */
  written = 0;
  /** The link's count of writes when the first step was written: any later write has carried that step. */
  writesBefore = Number.POSITIVE_INFINITY;
  /** Its place among the requests that the server has answered. */
  sequence = 0;
  #retried = false;
  settled = false;
  error: unknown = undefined;
  staleness: Staleness = "none";
  #index: number | undefined;
  readonly #callback: JobCallback;
  readonly #onReady: (request: Request) => void;

  constructor(job: Job, ordered: boolean, callback: JobCallback, onReady: (request: Request) => void) {
    super();
    this.job = job;
    this.ordered = ordered;
    this.#callback = callback;
    this.#onReady = onReady;
  }

  get onlyReads(): boolean {
    return this.job.kind !== "script" && this.job.steps.every((step) => step.sql.command === "read");
  }

  /** Once only, and only if its failure undid all of it: a procedure or utility statement may commit on its own. */
  get mayRetry(): boolean {
    if (this.#retried || this.job.cancellation?.cancelled) return false;
    return this.job.steps.slice(0, this.#index).every(({ sql }) => ["read", "write", "setting"].includes(sql.command));
  }

  /** Keeps the first failure. */
  fail(error: unknown, index: number): void {
    if (this.error !== undefined) return;
    this.error = error;
    this.#index = index;
  }

  stepRefused(step: Step, error: DatabaseError, mayBeStale: boolean): void {
    // The step came before anything that failed on our side, so its error is the block's.
    this.error = undefined;
    const code = mayBeStale ? (error.code ?? "") : "";
    const certain = CERTAINLY_STALE.test(code) && (code !== "0A000" || error.routine === "RevalidateCachedQuery");
    this.staleness = certain ? "certain" : POSSIBLY_STALE.test(code) ? "possible" : "none";
    this.fail(queryError(error, step.sql.text, certain ? STALE_ADVICE : ""), this.job.steps.indexOf(step));
  }

  /** A script failed, or the commit after the last step did. */
  refused(error: DatabaseError): void {
    const { steps, kind } = this.job;
    this.fail(queryError(error, kind === "block" ? "commit" : steps[0]!.sql.text), steps.length);
  }

  override ready(): void {
    this.#onReady(this);
  }

  /** Makes it ready for its second and last try. */
  reset(): void {
    this.written = 0;
    this.writesBefore = Number.POSITIVE_INFINITY;
    this.error = this.#index = undefined;
    this.staleness = "none";
    this.#retried = true;
  }

  settle(error: unknown = this.error): void {
    if (this.settled) return;
    this.settled = true;
    if (this.job.kind === "block" && error instanceof RowsplitError && this.#index !== undefined)
      error.index = this.#index;
    this.#callback(error);
  }
}
