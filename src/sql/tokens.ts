/** A piece of SQL that matters here. Comments, literals, quoted names and operators give no token but `other`. */
export interface Token {
  /** `positional` is `$1`, `named` is `$name`. */
  readonly kind: "word" | "positional" | "named" | "(" | ")" | ";" | "other";
  /** A word in lower case, or a placeholder without its `$`. */
  readonly value: string;
  readonly start: number;
  readonly end: number;
}

const SKIPPED = /\s+|--[^\r\n]*/y;
const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const DOLLAR = /\$(?:(\d+)|([A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?(\$)?)/y;

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

/** Block comments nest in PostgreSQL. */
function endOfComment(text: string, start: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = start;
  for (let depth = 0, mark = marks.exec(text); mark; mark = marks.exec(text)) {
    depth += mark[0] === "/*" ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return text.length;
}

function endOfQuoted(text: string, start: number, backslashEscapes: boolean): number {
  const quote = text[start];
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === "\\" && backslashEscapes) at++;
    else if (text[at] === quote && text[++at] !== quote) return at;
  }
  return text.length;
}

function dollarToken(text: string, start: number): Token {
  const [whole, number, name, closing] = matchAt(DOLLAR, text, start)!;
  const end = start + whole.length;
  if (number !== undefined) return { kind: "positional", value: number, start, end };
  if (closing === undefined) return { kind: name === undefined ? "other" : "named", value: name ?? "", start, end };
  const close = text.indexOf(whole, end);
  return { kind: "other", value: "", start, end: close < 0 ? text.length : close + whole.length };
}

function tokenAt(text: string, start: number): Token {
  const char = text[start];
  if (char === "$") return dollarToken(text, start);
  if (char === "(" || char === ")" || char === ";") return { kind: char, value: "", start, end: start + 1 };
  if (char === "'" || char === '"') return { kind: "other", value: char, start, end: endOfQuoted(text, start, false) };
  const word = matchAt(WORD, text, start)?.[0].toLowerCase();
  if (word === undefined) return { kind: "other", value: "", start, end: start + 1 };
  const end = WORD.lastIndex;
  if (word === "e" && text[end] === "'") return { kind: "other", value: "'", start, end: endOfQuoted(text, end, true) };
  return { kind: "word", value: word, start, end };
}

/** Splits SQL as the server does with `standard_conforming_strings` on. It never fails: the server judges the syntax. */
export function* tokenize(text: string): Generator<Token> {
  let at = 0;
  while (at < text.length) {
    if (matchAt(SKIPPED, text, at)) at = SKIPPED.lastIndex;
    else if (text.startsWith("/*", at)) at = endOfComment(text, at);
    else {
      const token = tokenAt(text, at);
      yield token;
      at = token.end;
    }
  }
}
