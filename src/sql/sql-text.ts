import { ArgumentError } from "../errors.js";
import { type Command, commandsOf } from "./commands.js";
import { type Token, tokenize } from "./tokens.js";

/** SQL that is ready to send, with what is known about it. */
export interface SqlText {
  /** Without a byte-order mark, and with `$name` turned into `$1`. */
  readonly text: string;
  /** One for each statement. */
  readonly commands: readonly Command[];
  /** The first statement's command. */
  readonly command: Command;
  /** How many placeholders stand in the text, repeats included. */
  readonly placeholders: number;
  /** The name behind each parameter, when the text uses `$name`. */
  readonly names: readonly string[];
}

/** Longer SQL is generated for one use, so no cache keeps it. */
export const MAX_CACHED_LENGTH = 65_536;
const CACHE_SIZE = 2000;
const cache = new Map<string, SqlText>();

export function parseSql(source: string): SqlText {
  let parsed = cache.get(source);
  if (parsed) return parsed;
  parsed = parse(source);
  if (source.length <= MAX_CACHED_LENGTH) {
    if (cache.size >= CACHE_SIZE) cache.clear();
    cache.set(source, parsed);
  }
  return parsed;
}

function parse(source: string): SqlText {
  if (source.includes("\0")) {
    throw new ArgumentError("The SQL holds a NUL character. If it comes from a file, save that as UTF-8, not UTF-16.");
  }
  if (!source.isWellFormed())
    throw new ArgumentError("The SQL holds half of a surrogate pair, which UTF-8 cannot store.");
  const clean = source.replace(/^\uFEFF/, "");
  const placeholders: Token[] = [];
  const commands = commandsOf(collectPlaceholders(clean, placeholders));
  if (commands.includes("copy")) {
    throw new ArgumentError(
      "COPY from stdin or to stdout is not supported. Use insert … select * from unnest(…), or pg-copy-streams.",
    );
  }
  return {
    ...numberNames(clean, placeholders),
    commands,
    command: commands[0] ?? "utility",
    placeholders: placeholders.length,
  };
}

function* collectPlaceholders(text: string, placeholders: Token[]): Generator<Token> {
  for (const token of tokenize(text)) {
    if (token.kind === "positional" || token.kind === "named") placeholders.push(token);
    yield token;
  }
}

function numberNames(source: string, placeholders: readonly Token[]): { text: string; names: string[] } {
  if (placeholders.every(({ kind }) => kind === "positional")) return { text: source, names: [] };
  const numbers = new Map<string, number>();
  let text = "";
  let copied = 0;
  for (const { kind, value, start, end } of placeholders) {
    if (kind === "positional") throw new ArgumentError("The SQL mixes $1 and $name placeholders. Use one kind.");
    if (!numbers.has(value)) numbers.set(value, numbers.size + 1);
    text += `${source.slice(copied, start)}$${numbers.get(value)}`;
    copied = end;
  }
  return { text: text + source.slice(copied), names: [...numbers.keys()] };
}
