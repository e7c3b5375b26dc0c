import { MappingError } from "../errors.js";
import { type Argument, isTypeBlind } from "../values/argument.js";
import { int32At } from "../values/formats/decoder.js";
import type { PgType } from "../values/formats/pg-type.js";
import type { Call, CallOwner } from "./call.js";
import { Answer } from "./protocol/answer.js";
import { ROW_HEADER_LENGTH } from "./protocol/codes.js";
import type { Link } from "./protocol/link.js";
import { type DatabaseError, type Notice, Receiver } from "./protocol/receiver.js";
import { queryError } from "./protocol/server-error.js";
import { type Describer, type Draft, isKeepable } from "./statements/describer.js";
import { HINT_CHECK, hintCheckValues } from "./statements/hints.js";
import { oidsOf, type Statement } from "./statements/statement.js";

export const GUESS_SAVEPOINT = "rowsplit_guess";
/** What a value of the wrong type, or the wrong number of formats, gives before a statement runs. */
const WRONG_GUESS = /^(22|23|08P01)/;
const INSUFFICIENT_PRIVILEGE = "42501";

/** Larger arguments are measured against the protocol's limit first. */
const MAX_GUESSED_LENGTH = 2 ** 27;

/** A reloaded configuration shows after this long. */
const UNREPORTED_SETTING_MS = 100;

const isText = (value: Argument): boolean => value === null || typeof value === "string";
const isPlain = (value: Argument): boolean =>
  value === null || (typeof value !== "object" && isTypeBlind(value, undefined));

/** What a connection's guesses have learned, for those that follow. */
export interface Experience {
  dateStyle: string | undefined;
  roundsFloats: boolean;
  /** Until when that holds, by `performance.now()`, unless a statement changes a setting. */
  floatsKnownUntil: number;
  /** Types that a statement had which nobody waited to look up. */
  unknownTypes: readonly number[];
}

interface Owner extends CallOwner {
  fail(error: unknown, index: number): void;
}

/**
 * A statement's first run, sent right behind its Parse and Describe to save their round trip. Its arguments and formats
 * come from a hint, or else are all text. A read is judged by its description afterwards, and can be run again. A write
 * must not run on a wrong guess: either nothing rests on one, or the server checks the hint first.
 */
export class Guess extends Receiver {
  /** While one lives, a full collection keeps V8's shape for them, and with it the optimised code. */
  static readonly specimen: object = Reflect.construct(Guess, []);
  readonly endsWith = "completion";
  /** Whether the call must be sent again, the usual way. None of it has had an effect. */
  isWrong = false;
  /** Whether its savepoint is still open, and so has caught the failure. */
  isShielded = false;
  readonly #call: Call;
  readonly #request: Owner;
  readonly #link: Link;
  readonly #describer: Describer;
  readonly #experience: Experience;
  readonly #hint: Statement | undefined;
  #draft!: Draft;
  #description!: Answer;
  #isBound = false;
  #takesRows = false;
  #isMisfit = false;
  /** The rows, while a column's type is still to be looked up. */
  #kept: Buffer[] | undefined;

  /** Undefined if the call has to wait for its description. */
  static of(call: Call, request: Owner, link: Link, describer: Describer, experience: Experience): Guess | undefined {
    const { sql, values, wantsRows } = call;
    if (
      !call.mayRunUndescribed ||
      sql.effects?.definesObjects ||
      !isKeepable(sql) ||
      values.length !== sql.parameters
    ) {
      return undefined;
    }
    if (values.some((value) => typeof value === "string" && value.length * values.length > MAX_GUESSED_LENGTH))
      return undefined;
    const isRead = sql.command === "read";
    const hint = wantsRows || !values.every(isText) ? describer.hint(sql.text) : undefined;
    if (hint) {
      if (hint.hasParts || (!isRead && !hintCheckValues(hint, wantsRows))) return undefined;
      try {
        call.prepare(hint);
      } catch {
        return undefined;
      }
    } else if (isRead ? !values.every(isPlain) : wantsRows || !values.every(isText)) return undefined;
    // A statement between two batches could change a setting that makes their text inexact.
    else if (call.portal?.isShared) return undefined;
    return new Guess(call, request, link, describer, experience, hint);
  }

  private constructor(
    call: Call,
    request: Owner,
    link: Link,
    describer: Describer,
    experience: Experience,
    hint: Statement | undefined,
  ) {
    super();
    this.#call = call;
    this.#request = request;
    this.#link = link;
    this.#describer = describer;
    this.#experience = experience;
    this.#hint = hint;
  }

  /** Whether {@link readKept} must follow, once the request has ended well. */
  get keepsRows(): boolean {
    return this.#kept !== undefined;
  }

  /** Writes all but the Sync. */
  write(): void {
    const [call, link, describer, experience, hint] = [
      this.#call,
      this.#link,
      this.#describer,
      this.#experience,
      this.#hint,
    ];
    const isRead = call.sql.command === "read";
    if (!hint && call.wantsRows) this.#askAboutText();
    if (describer.writeLookUp([...experience.unknownTypes, ...(hint ? oidsOf(hint) : [])])) {
      this.#expect((answer) => describer.learn(answer));
    }
    experience.unknownTypes = [];
    const shields = link.inTransaction && (hint !== undefined || !call.values.every(isText));
    const release = () => this.#own(`release ${GUESS_SAVEPOINT}`, [], () => (this.isShielded = false));
    if (shields) this.#own(`savepoint ${GUESS_SAVEPOINT}`, [], () => (this.isShielded = true));

    this.#draft = describer.parse(
      call.sql,
      true,
      hint !== undefined || describer.cache.isWorthPreparing(call.sql.text),
    );
    const description: Answer = new Answer("description", () => this.#described());
    this.#description = description;
    link.expect(description);
    const { name } = this.#draft;
    if (hint && !isRead) {
      link.run(HINT_CHECK, [name, ...hintCheckValues(hint, call.wantsRows)!]);
      const check: Answer = new Answer("completion", () => {
        if (!check.error) return;
        // The catalogs may be closed to this role.
        this.isWrong = check.error.code === INSUFFICIENT_PRIVILEGE;
        this.refused(check.error);
      });
      link.expect(check);
    }
    // Inside a savepoint, a write would use up a transaction id of its own.
    if (shields && !isRead) release();
    call.prepareUndescribed(name, hint);
    call.write(link.out, this.#request, describer);
    link.expect(this);
    if (shields && isRead) release();
  }

  /** Looks the types up, and reads the rows that were kept. */
  async readKept(): Promise<void> {
    const [rows, description] = [this.#kept!, this.#description];
    this.#kept = undefined;
    try {
      const lookUp = await this.#describer.lookUp(oidsOf(description), false);
      const statement = this.#describer.conclude(this.#draft, description, lookUp);
      if (statement) this.#open(statement);
      for (const row of rows) this.row(row, ROW_HEADER_LENGTH);
    } catch (error) {
      this.#request.fail(error, 0);
    }
  }

  /** The request has failed, so its rows are of no use. */
  dropKept(): void {
    if (this.#kept) this.#describer.discard(this.#draft, this.#description);
    this.#kept = undefined;
  }

  /** The text of floats and times is exact only under the usual settings. */
  #askAboutText(): void {
    const experience = this.#experience;
    if (!experience.dateStyle) this.#own("show datestyle", [], ({ texts }) => (experience.dateStyle ??= texts[0]));
    const now = performance.now();
    if (now < experience.floatsKnownUntil) return;
    this.#own("show extra_float_digits", [], ({ texts }) => {
      experience.roundsFloats = Number(texts[0]) < 1;
      experience.floatsKnownUntil = now + UNREPORTED_SETTING_MS;
    });
  }

  #own(text: string, values: readonly string[], done: (answer: Answer) => unknown): void {
    this.#link.run(text, values);
    this.#expect(done);
  }

  #expect(done: (answer: Answer) => unknown): void {
    const answer: Answer = new Answer("completion", () => {
      if (answer.error) this.#request.fail(queryError(answer.error, this.#call.sql.text), 0);
      else if (answer.reached) done(answer);
    });
    this.#link.expect(answer);
  }

  #described(): void {
    const [call, description] = [this.#call, this.#description];
    if (description.error) this.#request.fail(queryError(description.error, call.sql.text), 0);
    const statement = this.#describer.accept(this.#draft, description);
    const mustRead = !description.failed && (call.wantsRows || !call.values.every(isText));
    if (statement) {
      if (mustRead) this.#open(statement);
    } else if (mustRead) this.#kept = [];
    else {
      this.#describer.discard(this.#draft, description);
      this.#experience.unknownTypes = oidsOf(description);
    }
  }

  /** Holds what was sent against the true description. */
  #open(statement: Statement): void {
    const [call, hint] = [this.#call, this.#hint];
    const isRead = call.sql.command === "read";
    const isAsSent = hint
      ? String(hint.parameterOids) === String(statement.parameterOids) &&
        (!call.wantsRows || (!statement.hasParts && String(hint.formats) === String(statement.formats)))
      : !call.wantsRows || !statement.columns.some(({ type }) => this.#isInexactAsText(type));
    try {
      if (isAsSent) call.reopen(hint ? statement : { ...statement, columns: statement.columns.map(asText) });
      else if (isRead) this.isWrong = true;
      else this.#request.fail(ranOutdated(), 0);
      this.#takesRows = isAsSent;
    } catch (error) {
      this.#isMisfit = true;
      this.#request.fail(isRead ? error : ranOutdated(), 0);
    }
  }

  #isInexactAsText({ kind, element, hasParts }: PgType): boolean {
    if (hasParts) return this.#call.readsParts;
    if (element) return this.#isInexactAsText(element);
    if (kind === "float4" || kind === "float8") return this.#experience.roundsFloats;
    return (kind === "timestamp" || kind === "date") && !this.#experience.dateStyle?.startsWith("ISO");
  }

  override bound(): void {
    this.#isBound = true;
    this.#call.bound();
  }

  override row(buffer: Buffer, start: number): void {
    if (this.#takesRows) this.#call.row(buffer, start);
    else if (this.#kept) {
      const first = start - ROW_HEADER_LENGTH;
      this.#kept.push(Buffer.from(buffer.subarray(first, first + 1 + int32At(buffer, first + 1))));
    }
  }

  override completed(buffer: Buffer, start: number, end: number): void {
    this.#call.completed(buffer, start, end);
  }

  override suspended(): void {
    this.#call.suspended();
  }

  override noticed(notice: Notice): void {
    this.#call.noticed(notice);
  }

  refused(error: DatabaseError): void {
    const isGuessed = this.#hint !== undefined || !this.#call.values.every(isText);
    // The usual way gives the usual error, and an `ArgumentError` leaves a transaction alive.
    this.isWrong ||= !this.#isBound && isGuessed && WRONG_GUESS.test(error.code ?? "");
    this.isWrong ||= this.#isMisfit && this.#call.sql.command === "read";
    this.#request.callRefused(this.#call, error, false);
  }
}

function ranOutdated(): MappingError {
  return new MappingError("The statement ran, but the schema changed as it was sent. Check what it stored.");
}

function asText(column: Statement["columns"][number]): Statement["columns"][number] {
  return column.binary ? { ...column, binary: false } : column;
}
