import { ConnectionError, messageOf, QueryError } from "../errors.js";

import { Describer } from "./describer.js";
import { interrupt } from "./interrupt.js";
import { Link } from "./link.js";
import { Status } from "./protocol.js";
import { Queue } from "./queue.js";
import { type Job, type JobCallback, Request } from "./request.js";
import { StaleRequests } from "./stale-requests.js";
import { type Statement, UNDESCRIBED } from "./statement.js";
import { plainJob, type Step } from "./step.js";
import type { Transport } from "./transport.js";

export interface WireOptions {
  readonly preparedStatements: boolean;
  readonly pipelining: boolean;
  readonly statementCacheSize: number;
}

const QUERY_CANCELED = "57014";
/** Executing a portal that does not exist fails the block on the server. The name is for whoever reads its log. */
const ABANDON_PORTAL = "rowsplit: the client abandoned this pipeline block";

/**
 * One pipelined connection. Requests are written in call order, each ended by its own Sync, without waiting for
 * replies. Writing pauses while a statement is described for its first use, and around a request that runs alone.
 */
export class Wire {
  /** Called when it has nothing left to do, and when it is lost. */
  onIdle: (() => void) | undefined;
  readonly #transport: Transport;
  readonly #options: WireOptions;
  readonly #link: Link;
  readonly #describer: Describer;
  readonly #waiting = new Queue<Request>();
  readonly #inFlight = new Queue<Request>();
  readonly #stale = new StaleRequests();
  /** The request whose next statement is being described. */
  #describing: Request | undefined;
  /** The request that nothing may be sent behind, and what to call when it ends. */
  #alone: Request | undefined;
  #aloneEnded: (() => void) | undefined;
  #interrupting = false;
  #closing: Promise<void> | undefined;
  #onDrained: (() => void)[] = [];
  #lost: { readonly cause: unknown } | undefined;

  constructor(transport: Transport, options: WireOptions) {
    this.#transport = transport;
    this.#options = options;
    this.#link = new Link(transport, (cause) => this.#lose(cause));
    this.#describer = new Describer(this.#link, options.statementCacheSize);
  }

  get isOpen(): boolean {
    return !this.#lost && !this.#closing;
  }

  get isIdle(): boolean {
    if (this.#lost) return true;
    return (
      this.#waiting.length + this.#inFlight.length === 0 &&
      !this.#describing &&
      !this.#interrupting &&
      this.#stale.isEmpty
    );
  }

  /** As of the last reply, so it is current only when the wire is idle. */
  get inTransaction(): boolean {
    return this.#link.status !== Status.idle;
  }

  get transactionFailed(): boolean {
    return this.#link.status === Status.failed;
  }

  /** Frees a portal that no request uses any more. The message goes with the next request, and cannot fail. */
  closePortal(name: string): void {
    this.#link.out.closePortal(name);
  }

  /** `ordered` is false when the job need not take effect before later ones. `callback` must not throw. */
  submit(job: Job, ordered: boolean, callback: JobCallback): void {
    const request = new Request(job, ordered, callback, this.#answered);
    const { cancellation } = job;
    if (!this.isOpen) request.settle(this.#connectionError(request));
    else if (cancellation?.cancelled) request.settle(cancellation.error());
    else {
      if (cancellation) cancellation.onCancel = () => this.#cancel(request);
      this.#waiting.push(request);
      this.#pump();
    }
  }

  /** Resolves when every request so far has ended. */
  drained(): Promise<void> {
    return this.isIdle ? Promise.resolve() : new Promise((resolve) => this.#onDrained.push(resolve));
  }

  /** Refuses new requests, lets the others finish, and disconnects. */
  close(): Promise<void> {
    this.#closing ??= this.drained().then(() => (this.#lost ? undefined : this.#transport.close()));
    return this.#closing;
  }

  destroy(cause: unknown): void {
    this.#link.destroy(cause);
  }

  /** Whether the connection keeps the process alive. */
  setActive(active: boolean): void {
    this.#transport.setActive?.(active);
  }

  #pump(): void {
    while (!this.#describing && !this.#alone && !this.#interrupting) {
      const drained = this.#inFlight.length === 0;
      if (!this.#stale.isEmpty) {
        if (!drained) return;
        this.#waiting.prepend(this.#stale.release());
        continue;
      }
      const request = this.#waiting.peek();
      if (!request) break;
      if (request.settled) {
        this.#waiting.shift();
        continue;
      }
      // A cancel request hits whatever is running, so a request that may be cancelled has no neighbours.
      const alone =
        !this.#options.pipelining || request.job.kind === "script" || request.job.cancellation !== undefined;
      if (alone && !drained) return;
      if (alone) this.#alone = request;
      this.#waiting.shift();
      if (request.job.kind === "script") this.#sendScript(request);
      else this.#send(request, undefined);
    }
    if (this.isIdle) this.#announceIdle();
  }

  #announceIdle(): void {
    if (this.#onDrained.length > 0) for (const resolve of this.#onDrained.splice(0)) resolve();
    this.onIdle?.();
  }

  #sendScript(request: Request): void {
    const { sql } = request.job.steps[0]!;
    if (sql.commands.includes("schema")) this.#describer.cache.clear();
    request.writesBefore = this.#link.writes;
    this.#link.out.query(sql.text);
    this.#inFlight.push(request);
    this.#link.expect(request);
  }

  /** Writes the request's remaining steps. `described` is the fresh description of the next one. */
  #send(request: Request, described: Statement | undefined): void {
    const { steps } = request.job;
    const link = this.#link;
    for (let fresh = described; request.written < steps.length; fresh = undefined) {
      const step = steps[request.written]!;
      const statement = fresh ?? this.#known(step, request);
      try {
        if (statement) step.write(link.out, statement, request, this.#describer);
      } catch (error) {
        // A remembered description may be what is wrong, so only a fresh one settles the matter.
        if (fresh || statement === UNDESCRIBED) this.#abandon(request, error);
        else this.#describe(request, step);
        return;
      }
      if (!statement) {
        this.#describe(request, step);
        return;
      }
      if (step.sql.command === "schema") this.#describer.cache.clear();
      if (request.written++ === 0) {
        request.writesBefore = link.writes;
        this.#inFlight.push(request);
      }
      link.expect(step);
    }
    link.out.sync();
    link.expect(request);
  }

  #prepares(request: Request): boolean {
    return request.job.prepare ?? this.#options.preparedStatements;
  }

  #known(step: Step, request: Request): Statement | undefined {
    const { text, command, placeholders } = step.sql;
    // A cursor is always described afresh: it runs in a transaction, where a stale statement cannot be retried.
    if (step.portal) return step.portal.suspended ? UNDESCRIBED : undefined;
    if (command !== "read" && command !== "write" && placeholders === 0 && !step.wantsRows) return UNDESCRIBED;
    const statement = this.#describer.cache.get(text);
    if (!statement || (statement.name !== "") === this.#prepares(request)) return statement;
    return statement.name === "" ? undefined : { ...statement, name: "" };
  }

  #describe(request: Request, step: Step): void {
    this.#describing = request;
    const resume = (statement: Statement | undefined, error?: unknown): void => {
      if (this.#lost) return;
      this.#describing = undefined;
      const { cancellation } = request.job;
      if (request.written === 0 && !this.#stale.isEmpty) this.#waiting.prepend([request]);
      else if (!statement) this.#endFailed(request, error);
      else if (cancellation?.cancelled) this.#abandon(request, cancellation.error());
      else this.#send(request, statement);
      this.#pump();
    };
    this.#describer
      .describe(step.sql.text, this.#prepares(request), request.written > 0)
      .then(resume, (error: unknown) => resume(undefined, error));
  }

  /** Ends a request that failed on our side, so that none of it takes effect. */
  #abandon(request: Request, error: unknown): void {
    if (request.written > 0) this.#link.out.execute(ABANDON_PORTAL, 0);
    this.#endFailed(request, error);
  }

  #endFailed(request: Request, error: unknown): void {
    request.fail(error, request.written);
    if (request.written === 0) {
      this.#finish(request);
      return;
    }
    this.#link.out.sync();
    this.#link.expect(request);
  }

  readonly #answered = (request: Request): void => {
    this.#inFlight.shift();
    if (request.staleness !== "none") {
      const { cache } = this.#describer;
      if (request.staleness === "certain") cache.clear();
      else for (const step of request.job.steps) cache.drop(step.sql.text);
    }
    if (request.staleness !== "none" && !this.inTransaction && request.mayRetry) {
      if (this.#alone === request) this.#alone = undefined;
      this.#stale.add(request);
    } else {
      this.#stale.overtake(request);
      if (request.job.kind === "script") this.#afterScript(request);
      this.#finish(request);
    }
    this.#pump();
  };

  /** A script that fails between its own BEGIN and COMMIT would leave every later statement failing. */
  #afterScript({ job, error }: Request): void {
    const { commands } = job.steps[0]!.sql;
    if (error === undefined || !this.transactionFailed || !commands.includes("begin")) return;
    this.#waiting.prepend([new Request(plainJob("rollback"), true, () => {}, this.#answered)]);
  }

  #finish(request: Request): void {
    if (this.#alone === request) {
      this.#alone = undefined;
      this.#aloneEnded?.();
    }
    const { cancellation } = request.job;
    const stopped =
      cancellation?.cancelled && request.error instanceof QueryError && request.error.code === QUERY_CANCELED;
    request.settle(stopped ? cancellation.error() : request.error);
  }

  #cancel(request: Request): void {
    if (this.#alone !== request) {
      request.settle(request.job.cancellation!.error());
      return;
    }
    this.#interrupting = true;
    const ended = new Promise<void>((resolve) => {
      this.#aloneEnded = resolve;
    });
    void interrupt(request, ended, this.#transport, this.#link).then(() => {
      this.#interrupting = false;
      this.#aloneEnded = undefined;
      if (!this.#lost) this.#pump();
    });
  }

  #lose(cause: unknown): void {
    this.#lost = { cause };
    const stale = this.#stale.takeAll();
    for (const request of stale) request.reset();
    const describing = this.#describing ? [this.#describing] : [];
    const requests = [...stale, ...this.#inFlight.takeAll(), ...describing, ...this.#waiting.takeAll()];
    this.#describing = this.#alone = undefined;
    this.#interrupting = false;
    for (const request of requests) request.settle(this.#connectionError(request));
    this.#aloneEnded?.();
    this.#announceIdle();
  }

  #connectionError(request: Request): ConnectionError {
    const cause = this.#lost?.cause;
    const why = cause === undefined ? "" : ` (${messageOf(cause)})`;
    if (this.#link.writes > request.writesBefore) {
      const message =
        `The connection was lost${why} after the statement was sent, so its outcome is unknown: ` +
        "it may or may not have taken effect. Check before you repeat a write.";
      return new ConnectionError(message, "unknown", { cause });
    }
    const state = this.#closing && cause === undefined ? "is closed" : `was lost${why}`;
    return new ConnectionError(`The connection ${state}. Nothing was sent.`, "not-sent", { cause });
  }
}
