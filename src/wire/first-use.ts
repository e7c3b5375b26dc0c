import type { SqlText } from "../sql/sql-text.js";
import type { Call } from "./call.js";
import { type Experience, Guess } from "./guess.js";
import type { Link } from "./protocol/link.js";
import { queryError } from "./protocol/server-error.js";
import type { Request } from "./request.js";
import type { Describer } from "./statements/describer.js";
import { prepareAhead, unprepared } from "./statements/look-ahead.js";
import type { SessionState } from "./statements/session-state.js";

/** How many requests, or calls of a block, are searched for new statements at a time. */
const REACH = 2000;

/** One of the wire's queues, to be read only. */
export interface Requests {
  readonly length: number;
  peekAt(index: number): Request | undefined;
  toArray(): Request[];
}

interface Parts {
  readonly link: Link;
  readonly describer: Describer;
  readonly state: SessionState;
  readonly inFlight: Requests;
  /** The most statements to prepare at once. */
  readonly limit: number;
  /** Whether a request's statements are prepared, and may be pipelined. */
  allows(request: Request): boolean;
}

/** Spares the round trip in which a new statement is described: by a guess, or by describing many in one. */
export class FirstUse {
  readonly experience: Experience = {
    dateStyle: undefined,
    roundsFloats: false,
    floatsKnownUntil: 0,
    unknownTypes: [],
  };
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** For a lone call on a quiet connection, once. */
  guessFor(request: Request): Guess | undefined {
    const { link, describer, inFlight, allows } = this.#parts;
    if (request.calls.length > 1 || inFlight.length > 0 || request.hasGuessed || request.isAtomic || !allows(request))
      return;
    return Guess.of(request.calls[0]!, request, link, describer, this.experience);
  }

  /** Prepares the new statements of a block together, from the next on. */
  prepareBlock(request: Request): Promise<void> | undefined {
    const { calls, written } = request;
    if (calls.length === 1 || request.lookedAheadAt === written) return undefined;
    request.lookedAheadAt = written;
    const statements = this.#unprepared(calls.slice(written, written + REACH));
    const isOnlyNext = statements.length === 1 && statements[0]!.text === calls[written]!.sql.text;
    if (statements.length === 0 || isOnlyNext || !this.#mayLookAhead(request)) return undefined;
    return prepareAhead(this.#parts.link, this.#parts.describer, statements, written > 0 ? "middle" : "start").then(
      (refused) => {
        if (!refused || written === 0) return;
        const index = calls.findIndex(({ sql }, i) => i >= written && sql.text === refused.sql.text);
        request.fail(queryError(refused.error, refused.sql.text), index);
      },
    );
  }

  /**
   * While `current` waits to hear of its own statement, prepares those of the requests behind it. Nothing more may be
   * written until the promise resolves.
   */
  prepareWaiting(current: Request, waiting: Requests): Promise<unknown> | undefined {
    const { link, describer, allows } = this.#parts;
    // This ends with a Sync, which must not cut an implicit transaction in two.
    const isMidway = !current.guess && (current.written > 0 || (current.isOpen && !link.inTransaction));
    const isPlain = current.calls.every((call) => call.isQuery && !call.sql.effects);
    if (isMidway || !isPlain || current.cancellation || !this.#mayLookAhead(current)) return undefined;
    const calls: Call[] = [];
    for (let i = 0; i < waiting.length && calls.length < REACH; i++) {
      const next = waiting.peekAt(i)!;
      if (next.cancellation || !allows(next) || next.kind === "script" || next.kind === "abort") break;
      calls.push(...next.calls.slice(0, REACH));
    }
    const own = new Set(current.calls.map(({ sql }) => sql.text));
    const statements = this.#unprepared(calls).filter(({ text }) => !own.has(text));
    return statements.length > 0 ? prepareAhead(link, describer, statements, "queue") : undefined;
  }

  /** It must be known whether a transaction is open, and under which settings. */
  #mayLookAhead(request: Request): boolean {
    const { state, inFlight, allows } = this.#parts;
    if (!allows(request) || state.precaution(true, true) !== "nothing") return false;
    return inFlight.toArray().every(({ kind, calls }) => kind !== "script" && calls.every((call) => call.isQuery));
  }

  #unprepared(calls: readonly Call[]): SqlText[] {
    return unprepared(this.#parts.describer, calls, this.#parts.limit);
  }
}
