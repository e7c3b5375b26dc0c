import type { Wording } from "./sql.js";
import { type Token, tokenize } from "./tokens.js";

/** A fragment's text, or what stands for a value. */
type PieceKind = Wording | "value";

/** Pairs of characters that can be in one token. All other seams, which is nearly all, need no closer look. */
const MAY_FUSE = /^(?:[\w$\u0080-\uffff]{2}|[-+*/<>=~!@#%^&|`?][-+*~@#|!?]|\d\.|\.[\deE]|[beEBnNxX&']'|[&"]"|[uU]&)$/;
const WORD_START = /^[\w$\u0080-\uffff]/;
const OPERATOR_END = /[-+*/<>=~@#%^&|`?]/;
/** Any other operator cannot follow one, so it can only be meant as the rest of it, as in `>${sql`=`}`. */
const PREFIX_OPERATOR = /^(?:[-+~@#]|\|\|?\/|!!|\?[-|])/;
const NUMBER_END = /(?<![\w$\u0080-\uffff])\d+\.?$/;
const SIGNED_NUMBER = /^[-+][\d.]/;
/** The key words that a number can follow. After any other word, digits can only be meant as the rest of a name. */
const BEFORE_NUMBER = new Set(
  (
    "absolute all and asymmetric backward between by cache case cost default distinct else escape fetch first for " +
    "forward from groups having ilike in increment like limit maxvalue minvalue modulus move next not offset on or " +
    "placing range relative remainder restart return returning rows select start symmetric then to using variadic " +
    "when where with zone"
  ).split(" "),
);
/** The words after which a dollar-quoted string holds code. */
const BEFORE_BODY = new Set(["do", "as", "plpgsql"]);
const DOLLAR_QUOTE = /^\$[^$]*\$/;

const SPACE = 0x20;
const COMMA = 0x2c;
const OPEN = 0x28;
const CLOSE = 0x29;

/** Where some SQL ends. */
interface Ending {
  /** `quoted` is in a literal, a quoted name or a block comment. */
  readonly place: "code" | "line comment" | "quoted";
  /** The word that it ends with, in lower case. */
  readonly word: string | undefined;
  /** Where its last two tokens begin. What is before them has no bearing on what follows. */
  readonly resumeAt: number;
}

/** Joins pieces of SQL, with a space wherever two would otherwise run together into another token. */
export class Splicer {
  /** The text is kept in two parts, so that only the end of it is ever read again. */
  #settled = "";
  #recent = "";
  #previous = "";
  #previousKind: PieceKind = "tokens";
  /** Whether an empty `sql.unsafe()` lies between the previous piece and the next. */
  #afterEmptyText = false;
  #mayBeInComment = false;

  get text(): string {
    return this.#settled + this.#recent;
  }

  add(piece: string, kind: PieceKind): void {
    if (piece === "") {
      this.#afterEmptyText ||= kind === "text";
      return;
    }
    if (this.#fuses(piece, kind)) this.#recent += " ";
    this.#recent += piece;
    this.#previous = piece;
    this.#previousKind = kind;
    this.#afterEmptyText = false;
    this.#mayBeInComment ||= piece.includes("--");
  }

  inLineComment(): boolean {
    this.#mayBeInComment &&= this.#ending().place === "line comment";
    return this.#mayBeInComment;
  }

  #fuses(piece: string, kind: PieceKind): boolean {
    const previous = this.#previous;
    if (previous === "" || isBreak(previous.charCodeAt(previous.length - 1)) || isBreak(piece.charCodeAt(0))) {
      return false;
    }
    const last = previous.at(-1)!;
    const seam = last + piece[0];
    if (!MAY_FUSE.test(seam)) return false;
    const { place, word } = this.#ending();
    if (place !== "code") return false;
    if (seam === "--" || seam === "/*") return true;
    if (seam.includes(".") && !NUMBER_END.test(this.#recent)) return false;

    const kinds = [this.#previousKind, kind];
    if (kinds.includes("value") || kinds.includes("name")) return true;
    // Text from sql.unsafe() may be a part of a name, a number or an operator.
    if (this.#afterEmptyText || kinds.includes("text")) return OPERATOR_END.test(last) && SIGNED_NUMBER.test(piece);

    if (word !== undefined && WORD_START.test(piece)) {
      return /^\d/.test(piece) ? BEFORE_NUMBER.has(word) : !seam.includes("_");
    }
    if (/^['"]/.test(piece)) return true;
    if (OPERATOR_END.test(last)) return PREFIX_OPERATOR.test(piece);
    // Neither is a token by itself.
    return last !== "!" && last !== "$";
  }

  #ending(): Ending {
    const ending = endingOf(this.#recent);
    this.#settled += this.#recent.slice(0, ending.resumeAt);
    this.#recent = this.#recent.slice(ending.resumeAt);
    return ending;
  }
}

function isBreak(code: number): boolean {
  return code <= SPACE || code === COMMA || code === OPEN || code === CLOSE;
}

/** A semicolon is put after the text, and is a token only if nothing swallows it. */
function endingOf(text: string): Ending {
  const tokens = [...tokenize(`${text} ;`)];
  const inCode = isProbe(tokens.at(-1), text);
  if (inCode) tokens.pop();
  const [before, last] = [tokens.at(-2), tokens.at(-1)];
  const resumeAt = before?.start ?? 0;
  if (inCode) {
    return {
      place: "code",
      word: last?.kind === "word" && last.end === text.length ? last.value : undefined,
      resumeAt,
    };
  }
  if (last && last.end > text.length && before?.kind === "word" && BEFORE_BODY.has(before.value)) {
    const quote = DOLLAR_QUOTE.exec(text.slice(last.start));
    if (quote) return { ...endingOf(text.slice(last.start + quote[0].length)), resumeAt };
  }
  const endsWithLine = isProbe([...tokenize(`${text}\n;`)].at(-1), text);
  return { place: endsWithLine ? "line comment" : "quoted", word: undefined, resumeAt };
}

function isProbe(token: Token | undefined, text: string): boolean {
  return token?.kind === ";" && token.start === text.length + 1;
}
