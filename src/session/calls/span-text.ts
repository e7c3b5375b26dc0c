// What a span may say of a statement's text.

import { isSign, statementsOf, type Token, tokenize, wordOf, words } from "../../sql/tokens.js";

const MAX_SUMMARY_LENGTH = 255;
const NUMBER = /\.?\d(?:[eE][+-]\d|[\w.])*/y;
const OPERATIONS = words("select insert update delete merge");
const BEFORE_TABLE = words("from into update");

/** The text with `?` for each string and number, and without comments. */
export function withoutLiterals(text: string): string {
  let result = "";
  let at = 0;
  for (const { kind, start, end } of tokenize(text)) {
    if (start < at) continue;
    const gap = text.slice(at, start);
    result += gap.trim() === "" ? gap : " ";
    const source = text.slice(start, end);
    // Where such a string ends depends on a setting of the server, so nothing after it is known to be code.
    if (kind === "string" && source.startsWith("'") && source.includes("\\'")) return `${result}?`;
    NUMBER.lastIndex = start;
    const isNumber = kind === "other" && NUMBER.test(text);
    result += isNumber || kind === "string" || kind === "unclosed" ? "?" : source;
    at = isNumber ? NUMBER.lastIndex : end;
  }
  return result.trim();
}

/** Each statement's operation and first table, such as `SELECT users`. */
export function summaryOf(text: string): string {
  const summaries = statementsOf([...tokenize(withoutLiterals(text))]).map((tokens) => summarize(outermost(tokens)));
  return [...new Set(summaries)].join("; ").slice(0, MAX_SUMMARY_LENGTH);
}

function summarize(tokens: readonly Token[]): string {
  const start = wordOf(tokens[0]) === "with" ? tokens.findIndex((token) => OPERATIONS.has(wordOf(token))) : 0;
  const operation = wordOf(tokens[start]);
  if (!OPERATIONS.has(operation)) return operation.toUpperCase();
  let at = tokens.findIndex(
    (token, i) => i >= start && BEFORE_TABLE.has(wordOf(token)) && !/^(distinct|for|key)$/.test(wordOf(tokens[i - 1])),
  );
  const names: string[] = [];
  if (at >= 0) {
    if (wordOf(tokens[at + 1]) === "only") at++;
    do {
      const name = tokens[++at];
      if (name?.kind === "word" || name?.kind === "quoted") names.push(name.value);
    } while (isSign(tokens[++at], "."));
  }
  return `${operation.toUpperCase()} ${names.join(".")}`.trim();
}

/** The tokens that are inside no parentheses. */
function outermost(tokens: readonly Token[]): Token[] {
  let depth = 0;
  return tokens.filter(({ kind }) => (kind === "(" ? depth++ : kind === ")" ? --depth : depth) === 0);
}
