import type { Token } from "./tokens.js";

/**
 * What a statement does, as far as the client must know.
 * - `read`: a query that writes nothing and calls no function that might. `write`: any other query.
 * - `begin`, `commit`, `rollback`: opens or ends a transaction. `chain`: ends one and opens the next.
 * - `schema`: may change what prepared statements mean.
 * - `setting`: `set` or `lock`, which a rollback undoes like a query.
 * - `copy`: needs the COPY sub-protocol.
 */
export type Command =
  "read" | "write" | "begin" | "commit" | "rollback" | "chain" | "schema" | "copy" | "setting" | "utility";

const words = (list: string): ReadonlySet<string> => new Set(list.split(" "));

const QUERIES = words("select with values table insert update delete merge (");
const WRITES = words("insert update delete merge into");
const SCHEMA_CHANGES = words("alter drop discard deallocate");
/** Words that may stand before a parenthesis in a query that has no effects. */
const HARMLESS_CALLS = words(
  "select from join on using where and or not in any all exists as values over filter by union lateral when then else " +
    "cast array row coalesce nullif count sum min max avg lower upper now array_agg generate_series",
);

function mayWrite(tokens: readonly Token[]): boolean {
  return tokens.some(({ kind, value }, i) => {
    const called = tokens[i + 1]?.kind === "(";
    return kind === "word" ? WRITES.has(value) || (called && !HARMLESS_CALLS.has(value)) : called && value === '"';
  });
}

function classify(tokens: readonly Token[]): Command {
  const first = tokens[0]!.kind === "(" ? "(" : tokens[0]!.value;
  if (QUERIES.has(first)) return mayWrite(tokens) ? "write" : "read";
  if (SCHEMA_CHANGES.has(first)) return "schema";
  const has = (word: string): boolean => tokens.some(({ kind, value }) => kind === "word" && value === word);
  const second = tokens[1]?.value;
  switch (first) {
    case "begin":
    case "start":
      return "begin";
    case "commit":
    case "end":
    case "rollback":
    case "abort":
      if (has("to") || second === "prepared") return "utility";
      if (has("chain") && !has("no")) return "chain";
      return first === "commit" || first === "end" ? "commit" : "rollback";
    case "prepare":
      return second === "transaction" && tokens.length === 3 ? "commit" : "utility";
    case "set":
    case "lock":
      return "setting";
    case "create":
      return second === "or" ? "schema" : "utility";
    case "copy":
      return has("stdin") || has("stdout") ? "copy" : "utility";
    default:
      return "utility";
  }
}

/** The command of each statement in a text. */
export function commandsOf(tokens: Iterable<Token>): Command[] {
  const commands: Command[] = [];
  let statement: Token[] = [];
  // A semicolon ends nothing inside parentheses or the body of a `begin atomic … end` function.
  let parentheses = 0;
  let bodies = 0;
  for (const token of tokens) {
    if (token.kind === ";" && parentheses <= 0 && bodies === 0) {
      if (statement.length > 0) commands.push(classify(statement));
      statement = [];
      continue;
    }
    if (token.kind === "(") parentheses++;
    else if (token.kind === ")") parentheses--;
    else if (token.kind === "word") {
      if (token.value === "atomic" && statement.at(-1)?.value === "begin") bodies++;
      else if (bodies > 0 && token.value === "case") bodies++;
      else if (bodies > 0 && token.value === "end") bodies--;
    }
    statement.push(token);
  }
  if (statement.length > 0) commands.push(classify(statement));
  return commands;
}

export function controlsTransaction(command: Command): boolean {
  return command === "begin" || command === "commit" || command === "rollback" || command === "chain";
}
