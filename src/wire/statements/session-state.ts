import type { Assignment, Effects, Operand } from "../../sql/effects.js";
import type { SqlText } from "../../sql/sql-text.js";
import type { Argument } from "../../values/argument.js";
import type { Link } from "../protocol/link.js";
import type { DatabaseError } from "../protocol/receiver.js";
import { KnownSettings } from "./known-settings.js";
import { EVERYTHING, type Findings, Probe, SETTINGS, TEMPORARY_OBJECTS } from "./probe.js";
import type { StatementCache } from "./statement-cache.js";

/**
 * What to do before a remembered statement is used.
 * - `nothing`: the settings are known.
 * - `insist`: code is running that has never changed them. Go on, and have the server check.
 * - `ask`: wait to hear them.
 */
export type Precaution = "nothing" | "insist" | "ask";

/** What a statement's code was seen to do. What ran last in its transaction may have made a local change unseen. */
const habits = new WeakMap<SqlText, "changes" | "quiet" | "quiet after commit">();

/** The settings whose new value does not depend on the old one, as `datestyle`'s does. */
const ASSUMABLE = new Set(["search_path", "role", "timezone"]);

/**
 * Follows what a statement's meaning depends on beside its text: the settings, and the objects that this session makes.
 * It is told of each statement as it is written, and so runs ahead of the server. A doubt is stamped with the count of
 * statements so far, and an answer lifts the doubts that were raised before its question.
 */
export class SessionState {
  readonly settings = new KnownSettings();
  readonly #link: Link;
  readonly #cache: StatementCache;
  readonly #probe: Probe;
  #clock = 0;
  /** The settings that a statement has probably changed. */
  readonly #doubted = new Map<string, number>();
  /** When code last ran; when code last ran that is not known to be quiet; when objects were last defined. */
  #codeAt = 0;
  #wildAt = 0;
  #objectsAt = 0;
  /** When the last question about everything was asked, and the last that was answered. */
  #surveyAt = 0;
  #surveyedAt = 0;
  /** The statements that ran code since the last question about everything. */
  readonly #suspects = new Set<SqlText>();
  #changedSinceAnswer = false;
  /** What the end of the transaction may take back. */
  #undoable = { settings: false, objects: false };
  /** Values that were read inside a request. If its end takes them back, the server has no change to report. */
  readonly #transient = new Set<string>();
  /** About the request being written. */
  #request: { definesObjects: boolean; code: SqlText | undefined } | undefined;
  #insistedAt = 0;

  constructor(link: Link, cache: StatementCache) {
    this.#link = link;
    this.#cache = cache;
    this.#probe = new Probe(link, cache);
  }

  /** Takes a ParameterStatus message. */
  reported(name: string, value: string): void {
    if (!SETTINGS.includes(name)) return;
    this.settings.reported.add(name);
    this.#learn(name, value, true);
  }

  /** Called when every request is answered and no transaction is open. */
  settled(): void {
    this.#undoable.settings = this.#undoable.objects = false;
  }

  doubt(name: string): void {
    this.#doubted.set(name, ++this.#clock);
  }

  /** Takes note of a statement that was written. `isLast` if the Sync behind it ends its transaction. */
  wrote(sql: SqlText, effects: Effects, values: readonly Argument[], isLast: boolean): void {
    this.#request ??= { definesObjects: false, code: undefined };
    for (const assignment of effects.assignments) this.#assign(assignment, values);
    if (effects.setsUnnamed) this.#doubtEverything();
    if (effects.runsCode) {
      const habit = habits.get(sql);
      this.#codeAt = ++this.#clock;
      if (habit !== "quiet" && !(habit === "quiet after commit" && isLast)) this.#wildAt = this.#codeAt;
      this.#suspects.add(sql);
      this.#request.code = sql;
    }
    if (effects.unwinds) this.#unwind();
    if (effects.definesObjects) {
      this.#request.definesObjects = this.#undoable.objects = true;
      this.#forgetObjects();
    }
  }

  /**
   * `prepared` statements are parsed once, so they are held to more: any other is parsed anew under whatever holds.
   * `ordered` is false for the first statement of a request that may as well have run before those in flight.
   */
  precaution(prepared: boolean, ordered: boolean): Precaution {
    if (this.#doubted.size > 0) {
      for (const name of this.#doubted.keys()) if (!this.settings.isAssumed(name)) return "ask";
    }
    if (!prepared || this.#codeAt <= this.#surveyedAt) return "nothing";
    const watched = this.#surveyAt >= this.#codeAt || this.#request?.code !== undefined;
    if (!watched || this.#wildAt > this.#surveyedAt) return "ask";
    if (!ordered || this.#insistedAt === this.#codeAt) return "nothing";
    return this.#objectsAt <= this.#surveyedAt && this.settings.all ? "insist" : "ask";
  }

  insist(refused: (error: DatabaseError) => void): void {
    const code = this.#request?.code;
    this.#insistedAt = this.#codeAt;
    this.#probe.insist(this.settings.all!, (error) => {
      if (code && error.code === SESSION_CHANGED) habits.set(code, "changes");
      refused(error);
    });
  }

  /** Asks about all that is in doubt. `thoroughly` also looks for what code may have done. */
  ask(prepare: boolean, thoroughly: boolean, insideRequest: boolean): Promise<Findings> {
    const everything =
      this.#doubted.has(TEMPORARY_OBJECTS) ||
      (thoroughly && (this.#codeAt > this.#surveyedAt || this.#doubted.size === 0));
    // This costs a round trip anyway, and a pooler or a function may have deallocated the survey.
    if (everything) this.#probe.renew();
    const names = everything ? EVERYTHING : [...this.#doubted.keys()];
    return new Promise((resolve) => {
      this.#question(names, prepare, insideRequest, (findings) => {
        if (findings.values) this.settings.dropAssumptions();
        resolve(findings);
      });
    });
  }

  /**
   * Called behind a request's Sync. If the request may have changed something, and `mayFollow`, it asks at once, so that
   * the next statement need not, and gives true: `followed` is then called when the answer is in.
   * Where the server's reports will tell all, it gives the function to call at the request's ReadyForQuery.
   */
  endRequest(mayFollow: boolean, prepare: boolean, ended: { followed(): void }): boolean | (() => void) {
    const request = this.#request;
    this.#request = undefined;
    this.#insistedAt = 0;
    if (!request && this.#transient.size === 0) return false;
    this.settings.dropAssumptions();
    // The Sync may drop a temporary table, or a failure undo what was defined.
    if (request?.definesObjects) this.#forgetObjects();
    if (this.#transient.has(TEMPORARY_OBJECTS)) this.#forgetObjects();
    for (const name of this.#transient) this.doubt(name);

    const unseen = prepare && this.settings.isComplete && Math.max(this.#codeAt, this.#objectsAt) > this.#surveyAt;
    const everything = unseen || this.#doubted.has(TEMPORARY_OBJECTS);
    const silent = [...this.#doubted.keys()].filter(
      (name) => !this.settings.reported.has(name) || this.#transient.has(name),
    );
    if (everything || silent.length > 0) {
      if (mayFollow) this.#question(everything ? EVERYTHING : silent, prepare, false, () => ended.followed());
      return mayFollow;
    }
    const at = this.#clock;
    return () => this.#lift(at);
  }

  #assign({ name: operand, value }: Assignment, values: readonly Argument[]): void {
    const textOf = (given: Operand | undefined) => (typeof given === "number" ? values[given] : given);
    const named = textOf(operand);
    const name = typeof named === "string" ? named.toLowerCase() : undefined;
    const source = textOf(value);
    for (const each of name === "all" ? this.#unsettled() : SETTINGS.filter((known) => known === name)) {
      this.doubt(each);
      this.#undoable.settings = true;
      const assumable = each === name && ASSUMABLE.has(each) && typeof source === "string";
      this.settings.assume(each, assumable ? source : undefined);
    }
    if (name === undefined || (name === "all" && this.#codeAt > this.#surveyedAt)) this.#doubtEverything();
  }

  /** The settings that may not have the value they began with. */
  #unsettled(): string[] {
    return [...this.settings.varied, ...this.#doubted.keys()];
  }

  #doubtEverything(): void {
    this.doubt(TEMPORARY_OBJECTS);
    this.#undoable.settings = true;
  }

  #unwind(): void {
    this.settings.dropAssumptions();
    if (this.#undoable.settings || this.#doubted.size > 0) for (const name of this.#unsettled()) this.doubt(name);
    if (this.#undoable.objects) this.#forgetObjects();
    // What code has done is not known yet, and this may take it back.
    if (this.#codeAt > this.#surveyedAt) this.#codeAt = this.#wildAt = ++this.#clock;
  }

  #forgetObjects(): void {
    this.#cache.clear();
    this.#objectsAt = ++this.#clock;
  }

  #learn(name: string, value: string, ifUnseen: boolean): boolean {
    if (!this.settings.learn(name, value, ifUnseen)) return false;
    this.#changedSinceAnswer = this.#undoable.settings = true;
    if (name === TEMPORARY_OBJECTS) {
      this.#undoable.objects = true;
      this.#cache.clear();
    }
    return true;
  }

  #question(names: readonly string[], prepare: boolean, inside: boolean, done: (findings: Findings) => void): void {
    const at = this.#clock;
    const isSurvey = names === EVERYTHING;
    const suspects = isSurvey ? [...this.#suspects] : [];
    const othersActed = this.#doubted.size > 0 || this.#objectsAt > this.#surveyedAt || !this.settings.isComplete;
    // With nothing to compare a first value with, it counts as changed if anything could have changed it.
    const mayHaveChanged = this.#codeAt > 0 || this.#doubted.has(TEMPORARY_OBJECTS);
    if (isSurvey) {
      this.#surveyAt = at;
      this.#suspects.clear();
    }
    if (!inside) for (const name of names) this.#transient.delete(name);
    this.#probe.ask(names, prepare, inside, (findings) => {
      const { values } = findings;
      if (values) {
        names.forEach((name, i) => {
          const changed = this.#learn(name, values[i]!, mayHaveChanged || this.#doubted.has(name));
          if (changed && inside) this.#transient.add(name);
        });
        if (isSurvey) this.#surveyedAt = at;
        this.#judge(suspects, othersActed, inside || this.#link.inTransaction);
        this.#lift(at);
      } else {
        // Whatever this question was to settle stays open, whichever answer comes next.
        for (const name of isSurvey ? [] : names) this.doubt(name);
        if (isSurvey && this.#doubted.has(TEMPORARY_OBJECTS)) this.#doubtEverything();
        if (isSurvey) this.#surveyAt = this.#surveyedAt;
      }
      done(findings);
    });
  }

  #judge(suspects: readonly SqlText[], othersActed: boolean, beforeCommit: boolean): void {
    for (const sql of suspects) {
      if (this.#changedSinceAnswer) {
        if (!othersActed) habits.set(sql, "changes");
      } else if (habits.get(sql) !== "changes" && habits.get(sql) !== "quiet") {
        habits.set(sql, beforeCommit ? "quiet" : "quiet after commit");
      }
    }
  }

  #lift(at: number): void {
    this.#changedSinceAnswer = false;
    for (const [name, raisedAt] of this.#doubted) if (raisedAt <= at) this.#doubted.delete(name);
  }
}

/** The SQLSTATE with which the server fails a request when {@link SessionState.insist} was wrong. */
export const SESSION_CHANGED = "22P02";
