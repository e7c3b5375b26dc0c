import { ArgumentError } from "../errors.js";
import { isDeferred, TO_SQL } from "./deferred.js";
import { Splicer } from "./splicer.js";
import { Sql } from "./sql.js";

/** The text of templates that nest nothing, which is the same on every call. */
const plainTexts = new WeakMap<readonly string[], string>();

/** A fragment as text with `$1`-style placeholders, and the values for them. */
export function flatten(fragment: Sql): { text: string; values: readonly unknown[] } {
  const plain = !fragment.values.some((value) => value instanceof Sql || isDeferred(value));
  const known = plain ? plainTexts.get(fragment.strings) : undefined;
  if (known !== undefined) return { text: known, values: fragment.values };
  const flat = render(fragment, (_, number) => `$${number}`);
  if (plain) plainTexts.set(fragment.strings, flat.text);
  return flat;
}

/** How far a fragment has been written, and where to go on after it. */
interface Place {
  readonly fragment: Sql;
  index: number;
  /** Whether it stands in a line comment that was begun outside it. */
  commentedOut: boolean;
  readonly outer: Place | undefined;
}

/** Writes a fragment out, with what `placeholder` gives in the place of each value. */
export function render(
  fragment: Sql,
  placeholder: (value: unknown, number: number) => string,
): { text: string; values: unknown[] } {
  const values: unknown[] = [];
  const out = new Splicer();
  // A loop, not recursion: folding thousands of conditions into one nests thousands deep.
  let top: Place | undefined = { fragment, index: 0, commentedOut: false, outer: undefined };
  while (top) {
    const index: number = top.index++;
    const piece = top.fragment.strings[index];
    if (piece === undefined) {
      throw new ArgumentError(
        "The sql template holds a backslash escape that JavaScript cannot read. Double the backslash.",
      );
    }
    out.add(piece, top.fragment.wording);
    top.commentedOut &&= !/[\r\n]/.test(piece);
    const value: unknown = top.fragment.values[index];
    if (index === top.fragment.values.length) {
      // A comment at the end of a nested fragment would swallow what follows it.
      if (top.outer && !top.commentedOut && out.inLineComment()) out.add("\n", "tokens");
      top = top.outer;
    } else if (value instanceof Sql) {
      top = { fragment: value, index: 0, commentedOut: out.inLineComment(), outer: top };
    } else if (isDeferred(value)) {
      top = { fragment: value[TO_SQL](), index: 0, commentedOut: out.inLineComment(), outer: top };
    } else {
      out.add(placeholder(value, values.push(value)), "value");
    }
  }
  return { text: out.text, values };
}
