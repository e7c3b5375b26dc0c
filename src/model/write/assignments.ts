import { ArgumentError } from "../../errors.js";
import type { Composite, Embedding, Slot } from "../../mapping/declare/layout.js";
import { Sql, sql } from "../../sql/sql.js";
import type { Argument } from "../../values/argument.js";
import { bareConverter } from "../../values/natural.js";
import { t } from "../../values/t.js";
import { baseOf, encodeValue, isJson } from "../declare/encode.js";
import { columnName, converterOf, type ModelInfo, memberOf } from "../declare/model-info.js";
import { fieldArgument } from "./field-value.js";
import { withKeysOfOwners } from "./owners.js";

/** What to write in each column. */
export type Assignments = Map<Slot, Argument | Sql>;

/** Converts the fields that `values` gives. One that is undefined is not given. */
export function assignmentsOf(model: ModelInfo, values: unknown): Assignments {
  const assignments: Assignments = new Map();
  assignAll(model.name, model.layout, withKeysOfOwners(model, values), assignments);
  return assignments;
}

function assignAll(owner: string, composite: Composite, values: unknown, into: Assignments): void {
  if (typeof values !== "object" || values === null || Array.isArray(values) || values instanceof Sql) {
    throw new ArgumentError(`The values for ${owner} must be an object of its fields.`);
  }
  for (const property of Object.keys(values)) {
    const value = (values as Record<string, unknown>)[property];
    if (value !== undefined) assign(`${owner}.${property}`, memberOf(owner, composite, property), value, into);
  }
}

function assign(label: string, member: Slot | Embedding, value: unknown, into: Assignments): void {
  if (member.kind === "embedding") {
    if (value === null && member.nullable) for (const slot of member.slots) into.set(slot, null);
    else assignAll(label, member, value, into);
  } else if (value instanceof Sql) into.set(member, sql`(${value})`);
  else if (value === null && member.field.nullable) into.set(member, null);
  else if (value !== null || isJson(converterOf(member)))
    into.set(member, encodeValue(label, converterOf(member), value));
  else throw new ArgumentError(`The value for ${label} is null, but the field is not nullable.`);
}

/** The column of the field `createdAt` or `updatedAt`, if the model has one that holds a time. */
export function timestampSlot({ layout }: ModelInfo, property: "createdAt" | "updatedAt"): Slot | undefined {
  const slot = layout.slots.find(({ path }) => path === property);
  const base = slot && baseOf(converterOf(slot));
  return base === bareConverter || base === t.timestamp || base === t.isoTimestamp ? slot : undefined;
}

/**
 * The SET list for `assignments`, with `updatedAt` unless it is among them. Times come from this process: the server's
 * `now()` would depend on its TimeZone in a `timestamp` column.
 */
export function setList(model: ModelInfo, assignments: Assignments): Sql {
  const updatedAt = timestampSlot(model, "updatedAt");
  const all = [...assignments];
  if (updatedAt && !assignments.has(updatedAt)) all.push([updatedAt, new Date()]);
  return sql.join(all.map(([slot, value]) => sql`${columnName(slot)} = ${fieldArgument(model, slot, value)}`));
}
