import { bind } from "../sql/bind.js";
import { isTypeBlind } from "../values/argument.js";
import { Step } from "./call.js";
import { Answer } from "./protocol/answer.js";
import type { Link } from "./protocol/link.js";
import { queryError } from "./protocol/server-error.js";
import type { Request } from "./request.js";
import { Describer } from "./statements/describer.js";
import { SessionState } from "./statements/session-state.js";
import { type Statement, UNDESCRIBED } from "./statements/statement.js";
import type { CacheLimits } from "./statements/statement-cache.js";

export interface SenderOptions {
  /** The default for a job. `"never"` also overrules a job. */
  readonly preparedStatements: boolean | "never";
  readonly pipelining: boolean;
  readonly cacheLimits: CacheLimits;
}

/** Executing a portal that does not exist fails the transaction on the server. The name is for whoever reads its log. */
const ABANDON_PORTAL = "rowsplit: the client abandoned this transaction";
const CONFORMING_STRINGS = "standard_conforming_strings";

/** Turns requests into messages, one request at a time. It decides when a remembered description may be used. */
export class Sender {
  readonly describer: Describer;
  readonly state: SessionState;
  readonly #link: Link;
  readonly #options: SenderOptions;
  /** The descriptions that were made since someone else last used the session, if anyone ever has. */
  #sinceForeignUse: WeakSet<Statement> | undefined;

  constructor(link: Link, options: SenderOptions) {
    this.#link = link;
    this.#options = options;
    this.describer = new Describer(link, options.cacheLimits, () => this.state.settings.key);
    this.state = new SessionState(link, this.describer.cache);
  }

  /** Someone else has run statements on this session, which may have changed anything. */
  usedByAnother(): void {
    this.#sinceForeignUse = new WeakSet();
  }

  /**
   * Writes what is left of the request, and its Sync. If it must first hear from the server, it gives a promise, and
   * is to be called again after that. A request that ends with `isOpen` false has failed, and sent nothing to answer.
   */
  write(request: Request): Promise<void> | undefined {
    if (request.job.kind === "script") this.#writeScript(request);
    else if (request.job.kind === "abort") {
      this.#opened(request);
      this.#link.out.execute(ABANDON_PORTAL, 0);
      this.#end(request);
    } else {
      while (request.error === undefined && request.written < request.job.steps.length) {
        const pause = this.#writeStep(request, request.job.steps[request.written]!);
        if (pause) return pause;
      }
      if (request.isOpen) this.#end(request);
    }
    return undefined;
  }

  #writeScript(request: Request): void {
    const step = request.job.steps[0]!;
    this.#opened(request);
    this.#link.out.query(step.sql.source);
    this.#wrote(request, step, false);
    this.#expectEnd(request);
  }

  #end(request: Request): void {
    const { out } = this.#link;
    if (request.error === undefined) {
      if (request.isEnclosed) this.#writeOwn(request, "commit");
    } else if (request.written > 0 || request.isEnclosed) out.execute(ABANDON_PORTAL, 0);
    out.sync();
    this.#expectEnd(request);
  }

  #expectEnd(request: Request): void {
    this.#link.expect(request);
    const prepares = this.#prepares(request);
    // Behind a pooler, the reply to a second Sync could go astray.
    request.follow(this.state.endRequest(prepares && this.#options.pipelining, prepares, request));
  }

  #writeStep(request: Request, step: Step): Promise<void> | undefined {
    const fresh = request.takeDescription();
    const hasAsked = request.takeAsked();
    let statement = fresh;
    if (!statement) {
      if (step.readings && !hasAsked) {
        this.state.doubt(CONFORMING_STRINGS);
        return this.#ask(request, false);
      }
      if (step.readings && !request.attempt(() => step.read(this.state.settings.get(CONFORMING_STRINGS)))) return;
      // What code changes shows only against what was there before.
      if (step.sql.effects?.runsCode && this.#prepares(request) && !this.state.settings.isComplete) {
        return this.#ask(request, true);
      }
      if (!step.needsDescription) statement = UNDESCRIBED;
      else {
        const prepared = this.#isPrepared(request, step);
        const precaution = this.state.precaution(prepared, request.ordered || request.written > 0);
        statement = precaution === "ask" ? undefined : this.#remembered(request, step, prepared);
        // A statement ahead of a procedure would keep that from committing.
        if (precaution === "ask" || (precaution === "insist" && !(statement && step.isQuery))) {
          return this.#ask(request, prepared);
        }
        if (!statement) return this.#describe(request, step, prepared);
        if (precaution === "insist") this.#insist(request, step);
      }
    }
    return this.#run(request, step, statement, fresh !== undefined || statement === UNDESCRIBED);
  }

  #run(request: Request, step: Step, statement: Statement, isFresh: boolean): Promise<void> | undefined {
    try {
      step.prepare(statement);
    } catch (error) {
      // A remembered description may be what is wrong, so only a fresh one settles the matter.
      if (!isFresh) return this.#describe(request, step, this.#isPrepared(request, step));
      request.fail(error, request.written);
      return undefined;
    }
    if (request.written === 0) {
      this.#opened(request);
      if (request.isEnclosed) this.#writeOwn(request, "begin");
      else if (request.job.steps.length > 1 && !this.#link.inTransaction) this.#validateLaterSteps(request);
    }
    step.write(this.#link.out, request, this.describer);
    request.written++;
    this.#wrote(request, step, request.written === request.job.steps.length && !this.#link.inTransaction);
    this.#link.expect(step);
    return undefined;
  }

  #opened(request: Request): void {
    request.isOpen = true;
    request.writesBefore = this.#link.writes;
  }

  #wrote({ isEnclosed, descriptions }: Request, { sql, values }: Step, isLast: boolean): void {
    if (!sql.effects) return;
    this.state.wrote(sql, sql.effects, values, isLast && !isEnclosed);
    for (const held of descriptions ?? []) if (held.text !== sql.text) descriptions!.delete(held);
  }

  #writeOwn(request: Request, text: string): void {
    const step = new Step(bind(text));
    step.prepare(UNDESCRIBED);
    step.write(this.#link.out, request, this.describer);
    this.#link.expect(step);
  }

  #prepares({ job }: Request): boolean {
    const { preparedStatements } = this.#options;
    return preparedStatements !== "never" && (job.prepare ?? preparedStatements);
  }

  #isPrepared(request: Request, { sql }: Step): boolean {
    return sql.lifetime === "session" && this.#prepares(request);
  }

  #remembered(request: Request, step: Step, prepared: boolean): Statement | undefined {
    // A cursor is always described afresh: it runs in a transaction, where a stale statement cannot be retried.
    if (step.portal || step.sql.lifetime === "run") return undefined;
    const statement = this.describer.cache.get(this.state.settings.key, step.sql.text);
    if (prepared || !statement) return statement?.name ? statement : undefined;
    if (!request.descriptions?.has(statement) && !this.#servesUnpinned(request, step, statement)) return undefined;
    return statement.name === "" ? statement : { ...statement, name: "" };
  }

  /**
   * The server parses an unprepared statement anew, so its types may not be the remembered ones, and it tells us only
   * as it runs. The description serves if no argument's bytes rest on it, and no write on its columns.
   */
  #servesUnpinned(request: Request, step: Step, statement: Statement): boolean {
    if (!step.values.every((value, i) => isTypeBlind(value, statement.parameters[i]))) return false;
    if (!step.wantsRows) return true;
    if (!request.onlyReads) return false;
    const canRepeat = request.job.steps.length === 1 && !this.#link.inTransaction;
    return canRepeat || (this.#sinceForeignUse?.has(statement) ?? true);
  }

  /**
   * A block is never run again once part of it has run. So the server is asked whether its later statements are
   * outdated before the first runs, as far as only plain queries precede them: their locks are taken that much earlier.
   */
  #validateLaterSteps(request: Request): void {
    const { steps } = request.job;
    const seen = new Set([steps[0]!.sql]);
    for (let i = 1; i < steps.length && steps[i - 1]!.isQuery && !steps[i - 1]!.sql.effects; i++) {
      const step = steps[i]!;
      if (seen.has(step.sql)) continue;
      seen.add(step.sql);
      const statement = this.#prepares(request) && this.describer.cache.get(this.state.settings.key, step.sql.text);
      if (!statement || statement.name === "") continue;
      this.#link.out.describeStatement(statement.name);
      const answer: Answer = new Answer("description", () => {
        if (answer.error) request.refusedAhead(step, answer.error);
      });
      this.#link.expect(answer);
    }
  }

  #insist(request: Request, step: Step): void {
    request.isOpen = true;
    this.state.insist((error) => request.sessionChanged(step, error));
  }

  async #ask(request: Request, thoroughly: boolean): Promise<void> {
    const step = request.job.steps[request.written]!;
    const { values, error } = await this.state.ask(this.#prepares(request), thoroughly, request.isOpen);
    if (values) request.asked();
    else request.halt(error && queryError(error, step.sql.text));
  }

  async #describe(request: Request, step: Step, prepared: boolean): Promise<void> {
    // With no Sync between, the locks that parsing took hold the types still until the statement has run.
    if (!prepared && step.isQuery) request.isOpen = true;
    try {
      const statement = await this.describer.describe(step.sql, prepared, request.isOpen);
      if (!statement) return request.halt(undefined);
      this.#sinceForeignUse?.add(statement);
      request.keepDescription(statement, !prepared);
    } catch (error) {
      request.halt(error);
    }
  }
}
