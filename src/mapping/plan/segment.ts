import type { ResultColumn } from "../../values/formats/pg-type.js";
import type { Layout, Slot } from "../declare/layout.js";
import { type Leaf, leafName } from "../declare/shape.js";

/** The adjacent columns `[start, end)` that one leaf takes. */
export interface Segment {
  readonly leaf: Leaf;
  readonly start: number;
  readonly end: number;
}

/** Takes columns for a class one by one, and counts what is wrong with the segment so far. */
export class SegmentScan {
  readonly #layout: Layout;
  readonly #taken = new Set<Slot | string>();
  /** How many required columns are still to come. */
  missing: number;

  constructor(layout: Layout) {
    this.#layout = layout;
    this.missing = layout.required.length;
  }

  take(name: string): "fits" | "repeated" | "unknown" {
    const slot = this.#layout.byName.get(name);
    if (!slot && this.#layout.strict) return "unknown";
    if (this.#taken.has(slot ?? name)) return "repeated";
    this.#taken.add(slot ?? name);
    if (slot && !slot.field.makeDefault) this.missing--;
    return "fits";
  }

  has(slot: Slot): boolean {
    return this.#taken.has(slot);
  }
}

/** A column as messages name it. */
export function columnLabel(columns: readonly ResultColumn[], index: number): string {
  return `column ${index + 1} ${JSON.stringify(columns[index]!.name)}`;
}

/** Which columns go to which target, a line for each. */
export function showSegments(segments: readonly Segment[], columns: readonly ResultColumn[]): string {
  const width = Math.max(...segments.map(({ leaf }) => leafName(leaf).length));
  const lines = segments.map(({ leaf, start, end }) => {
    const names = columns.slice(start, end).map(({ name }, i) => `${start + i + 1} ${JSON.stringify(name)}`);
    return `\n  ${leafName(leaf).padEnd(width)} <- ${names.join(", ") || "(no columns)"}`;
  });
  return lines.join("");
}
