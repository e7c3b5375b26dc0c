import { closersOf, tokensOf } from "./js-tokens.js";

/** What a callback is given first: a model's columns, or a query. */
export type Given = "columns" | "query";

/** What a callback's text shows. It goes by shape and not by names, so minified code reads the same. */
export interface Reading {
  /** An operator that is certainly applied to a column, condition, ordering or query. */
  readonly misused: string | undefined;
  /** Whether an `&&` may run that the text does not settle, here or in a function that is handed the columns. */
  readonly doubtful: boolean;
}

const NAME = /^[\p{ID_Start}$_]/u;
const DECLARES = ["const", "let", "var"];
/** After these, an expression is a whole operand of `&&`, `||` or `?`. */
const BEFORE_OPERAND = new Set(["=>", "(", "[", "${", ",", "return", "=", "?", ":", "||", "&&", "!"]);
const GIVES_PLAIN = /^(?:toString|toSql|toPreparedSql|hasOwnProperty|constructor)$/;
const MAX_REMEMBERED = 2000;
const readings = { columns: new Map<string, Reading>(), query: new Map<string, Reading>() };

export function readingOf(callback: object, given: Given): Reading {
  const source = Function.prototype.toString.call(callback);
  const known = readings[given];
  let reading = known.get(source);
  if (!reading) {
    if (known.size >= MAX_REMEMBERED) known.clear();
    reading = new CallbackSource(source, given).read();
    known.set(source, reading);
  }
  return reading;
}

class CallbackSource {
  readonly #tokens: string[];
  readonly #closers: Map<number, number>;
  /** Each name that is ours, with the steps (`.name`) from it to a column: 0 if it holds a column or a condition. */
  readonly #roots = new Map<string, number>();
  readonly #body: number;
  #lostTrack = false;

  constructor(source: string, given: Given) {
    const tokens = tokensOf(source);
    this.#tokens = tokens;
    this.#closers = closersOf(tokens);
    const open = tokens[1] === "=>" ? -1 : tokens.indexOf("(");
    this.#body = open < 0 ? 1 : (this.#closers.get(open) ?? tokens.length);
    // A parameter with a default may hold anything.
    if (tokens.slice(0, this.#body).some((token) => token === "=" || token === "...")) return;
    let start = open + 1;
    for (let position = 0; position < (given === "columns" ? 2 : 1) && start < this.#body; position++) {
      const end = this.#closers.get(start) ?? start;
      const steps = given === "columns" && position === 0 ? Number(end === start) : Number.POSITIVE_INFINITY;
      for (let i = start; i <= end; i++) {
        if (!NAME.test(tokens[i]!) || tokens[i + 1] === ":") continue;
        if (this.#isRebound(tokens[i]!, this.#body)) this.#lostTrack = true;
        else this.#roots.set(tokens[i]!, steps);
      }
      start = end + 2;
    }
  }

  read(): Reading {
    const tokens = this.#tokens;
    let doubtful = this.#lostTrack || this.#roots.size === 0 || tokens.includes("&&") || tokens.includes("&&=");
    let declaredUpTo = -1;
    const lastUses = new Map<string, number>();
    for (let i = this.#body; i < tokens.length; i++) {
      for (const [name, last] of lastUses) if (last === i) this.#roots.delete(name);
      // A compiler writes an imported tag as `(0, module.sql)`.
      if (tokens[i] === "return") continue;
      if (!this.#isVariable(i) && !(tokens[i] === "(" && tokens[i + 1] === "0")) continue;
      const { end, isOurs, isCall } = this.#chainAt(i);
      if (!isCall && this.#roots.has(tokens[i]!)) doubtful = true;
      const [before, after] = [tokens[i - 1]!, tokens[end]!];
      if (!isOurs || !BEFORE_OPERAND.has(before) || after === "?.") continue;
      if (before === "!") return { misused: before, doubtful };
      // In `flag && a || b` it is the flag that decides.
      if (after === "&&" || ((after === "||" || after === "?") && before !== "&&")) return { misused: after, doubtful };
      const declares = before === "=" && (DECLARES.includes(tokens[i - 3]!) || declaredUpTo === i - 3);
      if (declares && (after === ";" || after === ",")) {
        if (after === ",") declaredUpTo = end;
        const name = tokens[i - 2]!;
        if (this.#isRebound(name, this.#body, i - 2)) continue;
        this.#roots.set(name, 0);
        lastUses.set(
          name,
          Math.min(...[...this.#closers].map(([open, close]) => (open < i && i < close ? close : tokens.length))),
        );
      }
    }
    return { misused: undefined, doubtful };
  }

  #isVariable(i: number): boolean {
    return NAME.test(this.#tokens[i]!) && this.#tokens[i - 1] !== "." && this.#tokens[i - 1] !== "?.";
  }

  /** The properties and calls that follow the name at `start`, and whether they certainly give an object of ours. */
  #chainAt(start: number): { end: number; isOurs: boolean; isCall: boolean } {
    const tokens = this.#tokens;
    let [end, steps, isCall, isForeign] = [(this.#closers.get(start) ?? start) + 1, 0, false, false];
    for (; [".", "[", "(", "`"].includes(tokens[end]!); steps++) {
      if (tokens[end] === "`" && this.#isFragment(end)) {
        const after = (this.#closers.get(end) ?? end) + 1;
        return { end: after, isOurs: tokens[after] !== ".", isCall: true };
      }
      isCall = tokens[end] === "(";
      isForeign ||= tokens[end] === "." && GIVES_PLAIN.test(tokens[end + 1]!);
      end = tokens[end] === "." ? end + 2 : (this.#closers.get(end) ?? end) + 1;
    }
    const toColumn = this.#roots.get(tokens[start]!);
    // `u[name] || u.id` is only a needless guard.
    const isColumn = steps === toColumn && tokens[start + 1] !== "[";
    return { end, isCall, isOurs: toColumn !== undefined && !isForeign && (isCall || isColumn) };
  }

  /** Whether the tagged template at `open` is SQL: by its tag, by a column in it, or by a second one right after it. */
  #isFragment(open: number): boolean {
    const tokens = this.#tokens;
    const close = this.#closers.get(open) ?? open;
    const tag = tokens[open - (tokens[open - 1] === ")" ? 2 : 1)];
    if (tag === "sql" || (tokens[close + 2] === tag && tokens[close + 3] === "`")) return true;
    return tokens.some((token, i) => i > open && i < close && this.#roots.has(token) && this.#isVariable(i));
  }

  /** Whether `name` may be assigned or declared after `from`, other than at `except`. */
  #isRebound(name: string, from: number, except = -1): boolean {
    const tokens = this.#tokens;
    return tokens.some((token, i) => {
      if (token !== name || i <= from || i === except || !this.#isVariable(i) || tokens[i + 1] === ".") return false;
      if (/^(?:=>|(?:&&|\|\||\?\?)?=)$/.test(tokens[i + 1] ?? "") || DECLARES.includes(tokens[i - 1]!)) return true;
      return [...this.#closers].some(
        ([open, close]) => open > from && open < i && i < close && ["=>", "=", "{", "of"].includes(tokens[close + 1]!),
      );
    });
  }
}
