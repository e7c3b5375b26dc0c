import { AsyncResource } from "node:async_hooks";
import { ConnectionError } from "../../errors.js";
import { Lead } from "../../wire/lead.js";
import { type Ended, Request } from "../../wire/request.js";
import type { Wire } from "../../wire/wire.js";
import { notBegun } from "../../wire/wire-errors.js";
import type { CallOptions } from "../calls/call-options.js";
import { isObserved } from "../calls/query-events.js";
import { runStatements } from "../calls/run.js";
import { tracers } from "../calls/tracing.js";
import { Scope } from "./scope.js";

interface Owed {
  readonly text: string;
  /** Starts its event and span, and gives what ends them. */
  readonly report: () => Ended | undefined;
}

/**
 * Where all levels of one transaction send. It keeps a BEGIN, SAVEPOINT or RELEASE until the next request can take it
 * along. Until BEGIN is confirmed nothing counts as sent, and a lost connection can be replaced.
 */
export class Outbox extends Scope {
  /** What the transaction has borrowed. */
  base: Scope;
  #owed: Owed[] = [];
  /** Requests that wait for a new connection, or for what they cannot take along. */
  #held: [Request, Ended][] | undefined;
  #opening: { resolve(): void; reject(error: unknown): void } | undefined;
  /** Set when something that was owed has failed. The transaction is not what its code takes it for, so it can only be undone. */
  #failure: unknown;

  constructor(base: Scope) {
    super(base.wire);
    this.base = base;
  }

  override get wire(): Wire {
    return this.base.wire;
  }

  /** Whether a statement of ours is as good as sure to succeed, and nothing can get ahead of it. */
  get mayOwe(): boolean {
    return this.wire.takesLeads && !this.#held && this.#failure === undefined;
  }

  get hasFailed(): boolean {
    return this.#failure !== undefined;
  }

  owe(text: string, callOptions: CallOptions): void {
    const report = (): Ended | undefined => {
      if (!isObserved(callOptions.onQuery) && !tracers.hasSubscribers) return undefined;
      let end: Ended | undefined;
      const unlimited = { ...callOptions, signal: undefined, timeoutMs: undefined };
      runStatements({ run: (_, callback) => (end = callback) }, unlimited, [text]).catch(() => {});
      return end;
    };
    this.#owed.push({ text, report: tracers.hasSubscribers ? AsyncResource.bind(report) : report });
  }

  /** Resolves when the BEGIN that is owed has had its answer. Rejects if the connection is lost first. */
  opened(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#opening = { resolve, reject };
    });
  }

  /** Goes on with another connection, after {@link opened} has rejected. */
  moveTo(base: Scope): Promise<void> {
    this.base = base;
    const opened = this.opened();
    this.#sendHeld();
    return opened;
  }

  /** No other connection is to be had. */
  giveUp(error: unknown): void {
    this.#failure = error;
    this.#opening = undefined;
    this.#owed = [];
    this.#sendHeld();
  }

  /** The transaction has ended. */
  close(): void {
    this.#opening?.resolve();
  }

  override submit(request: Request, callback: Ended): void {
    const isRefused = request.cancellation?.cancelled && !request.mustFinish;
    if (this.#held) this.#held.push([request, callback]);
    else if (this.#failure !== undefined && !request.mustFinish) callback(this.#failure);
    else if (isRefused || (this.#owed.length === 0 && !this.#opening)) this.base.submit(request, callback);
    else if (this.#owed.length > 0 && this.#cannotCarry(request)) this.#sendAhead(request, callback);
    else this.#send(request, (error, isLost) => (isLost ? this.#held!.push([request, callback]) : callback(error)));
  }

  /** The server would not answer a script behind a failure. A COMMIT must never be sent again. */
  #cannotCarry({ kind, calls }: Request): boolean {
    return kind === "script" || (this.#opening !== undefined && calls[0]!.sql.commits);
  }

  /** An empty statement takes along what is owed. */
  #sendAhead(request: Request, callback: Ended): void {
    this.#held = [[request, callback]];
    this.#send(Request.plain("", request.cancellation), (_, isLost) => isLost || this.#sendHeld());
  }

  #send(request: Request, ended: (error: unknown, isLost: boolean) => unknown): void {
    const opening = this.#opening;
    const owed = this.#owed;
    this.#owed = [];
    const ends = owed.map(({ report }) => report());
    const leads = owed.map(({ text }, i) => new Lead(text, () => this.#confirmed(ends[i])));
    if (leads.length > 0) request.leads = leads;
    this.base.submit(request, (error) => {
      request.leads = undefined;
      const failed = leads.findIndex(({ isDone }) => !isDone);
      for (const end of failed < 0 ? [] : ends.slice(failed)) end?.(error);
      const isLost = opening !== undefined && opening === this.#opening && error instanceof ConnectionError;
      if (isLost) {
        this.#held ??= [];
        if (failed >= 0) this.#owed = [...owed, ...this.#owed];
        opening.reject(error);
      } else if (failed >= 0) {
        this.#failure ??= error instanceof ConnectionError ? error : notBegun(error);
        this.#confirmed(undefined);
      }
      ended(error, isLost);
    });
  }

  #confirmed(end: Ended | undefined): void {
    end?.();
    this.#opening?.resolve();
    this.#opening = undefined;
  }

  #sendHeld(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const [request, callback] of held) this.submit(request, callback);
  }
}
