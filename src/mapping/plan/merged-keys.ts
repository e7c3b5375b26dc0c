import { MappingError } from "../../errors.js";
import type { ResultColumn } from "../../values/formats/pg-type.js";
import type { Layout, Slot } from "../declare/layout.js";
import { columnLabel, type Segment, showSegments } from "./segment.js";

export const USING_ADVICE =
  "A join with USING or NATURAL merges the columns that it compares, so * gives them only once. " +
  "Select each table's own, as in a.*, b.*.";

/** The first column with the name of a field, or -1. */
export function mergedColumn(layout: Layout, slot: Slot, columns: readonly ResultColumn[]): number {
  return columns.findIndex(({ name }) => layout.byName.get(name) === slot);
}

/**
 * Throws if a primary key would get its default while a column of its name lies elsewhere in the row. A result does
 * not tell a key that was merged from one that was left out, and the default would give a stored record a false key.
 */
export function refuseMergedKeys(segments: readonly Segment[], columns: readonly ResultColumn[]): void {
  for (const { leaf, start, end } of segments) {
    if (leaf.kind !== "class") continue;
    const { layout } = leaf;
    for (const slot of layout.slots) {
      if (!slot.field.primaryKey || mergedColumn(layout, slot, columns.slice(start, end)) >= 0) continue;
      const at = mergedColumn(layout, slot, columns);
      if (at < 0) continue;
      throw new MappingError(
        `The key ${layout.name}.${slot.path} has no column of its own: ${columnLabel(columns, at)} is not among ` +
          `those of ${layout.name}, and a default would invent a key. ${USING_ADVICE}${showSegments(segments, columns)}`,
        { className: layout.name, property: slot.path, column: columns[at]!.name, position: at + 1 },
      );
    }
  }
}
