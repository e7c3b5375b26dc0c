import { ArgumentError } from "../errors.js";
import { Sql } from "./sql.js";
import { tokenize } from "./tokens.js";

/** The text of templates that nest nothing, which is the same on every call. */
const plainTexts = new WeakMap<readonly string[], string>();

/** A fragment as text with `$1`-style placeholders, and the values for them. */
export function flatten(fragment: Sql): { text: string; values: readonly unknown[] } {
  const plain = !fragment.values.some((value) => value instanceof Sql);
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
  readonly outer: Place | undefined;
}

/** Writes a fragment out, with what `placeholder` gives in the place of each value. */
export function render(
  fragment: Sql,
  placeholder: (value: unknown, number: number) => string,
): { text: string; values: unknown[] } {
  const values: unknown[] = [];
  let text = "";
  let afterValue = false;
  // A loop, not recursion: folding thousands of conditions into one nests thousands deep.
  let top: Place | undefined = { fragment, index: 0, outer: undefined };
  while (top) {
    const index: number = top.index++;
    const piece = top.fragment.strings[index];
    if (piece === undefined) {
      throw new ArgumentError(
        "The sql template holds a backslash escape that JavaScript cannot read. Double the backslash.",
      );
    }
    // `$1` followed by `0` would be `$10`.
    text += afterValue && /^[\w$]/.test(piece) ? ` ${piece}` : piece;
    afterValue &&= piece === "";
    const value: unknown = top.fragment.values[index];
    if (index === top.fragment.values.length) {
      top = top.outer;
      // A comment at the end of a nested fragment would swallow what follows it.
      if (top && piece.includes("--") && endsInComment(piece)) text += "\n";
    } else if (value instanceof Sql) {
      top = { fragment: value, index: 0, outer: top };
    } else {
      text += placeholder(value, values.push(value));
      afterValue = true;
    }
  }
  return { text, values };
}

function endsInComment(piece: string): boolean {
  return [...tokenize(`${piece} ;`)].at(-1)?.end !== piece.length + 2;
}
