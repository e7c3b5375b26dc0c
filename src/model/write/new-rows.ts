import { ArgumentError, NoResultsError } from "../../errors.js";
import type { Composite, Slot } from "../../mapping/declare/layout.js";
import { encodeValue } from "../declare/encode.js";
import { converterOf, type ModelInfo } from "../declare/model-info.js";
import { type Assignments, assignmentsOf, timestampSlot } from "./assignments.js";
import { atIndex } from "./field-value.js";
import { checkPolymorphics } from "./polymorphics.js";
import { INTERVENED } from "./store.js";

/** Converts one record's values, or a list of them. `areWhole` when no stored row can supply what is left out. */
export function givenRows(model: ModelInfo, values: unknown, areWhole: boolean): Assignments[] {
  if (!Array.isArray(values)) return [givenRow(model, values, areWhole, undefined)];
  return Array.from(values, (row, index) => givenRow(model, row, areWhole, index));
}

/** `index` is its place in a list, for errors. */
export function givenRow(model: ModelInfo, values: unknown, isWhole: boolean, index: number | undefined): Assignments {
  try {
    const assignments = assignmentsOf(model, values);
    checkPolymorphics(model, assignments, isWhole);
    return assignments;
  } catch (error) {
    if (!(error instanceof ArgumentError) || index === undefined) throw error;
    throw new ArgumentError(error.message + atIndex(index), "cause" in error ? { cause: error.cause } : undefined);
  }
}

/** The columns with a default, less those of a nullable embedded class, which must stay all NULL when it is left out. */
function defaultedSlots({ members }: Composite, row: Assignments): Slot[] {
  return members.flatMap((member) => {
    if (member.kind === "slot") return member.field.makeDefault ? [member] : [];
    return member.nullable && !member.slots.some((slot) => row.has(slot)) ? [] : defaultedSlots(member, row);
  });
}

/** Adds the timestamps and the declared defaults that were not given. */
export function fillIn(model: ModelInfo, rows: readonly Assignments[], now = new Date()): void {
  const timestamps = [timestampSlot(model, "createdAt"), timestampSlot(model, "updatedAt")];
  const hasDefaults = model.layout.required.length < model.layout.slots.length;
  for (const row of rows) {
    for (const slot of timestamps) if (slot && !row.has(slot)) row.set(slot, now);
    for (const slot of hasDefaults ? defaultedSlots(model.layout, row) : []) {
      if (row.has(slot)) continue;
      const value = slot.field.makeDefault!();
      row.set(slot, value === null ? null : encodeValue(`${model.name}.${slot.path}`, converterOf(slot), value));
    }
  }
}

/** What a write of `values` gives: a record for each. */
export function allGiven(model: ModelInfo, records: readonly unknown[], values: unknown): unknown {
  const expected = Array.isArray(values) ? values.length : 1;
  if (records.length < expected) {
    throw new NoResultsError(
      `The server gave back ${records.length} of ${expected} ${model.name} record(s). ${INTERVENED}`,
    );
  }
  return Array.isArray(values) ? records : records[0];
}
