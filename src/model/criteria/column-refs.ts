import { ArgumentError } from "../../errors.js";
import type { Composite, Embedding, Slot } from "../../mapping/declare/layout.js";
import { defineProperty } from "../../mapping/read/reader.js";
import { type Sql, sql } from "../../sql/sql.js";
import { isJson } from "../declare/encode.js";
import { converterOf, type ModelInfo, memberOf, unknownColumn } from "../declare/model-info.js";
import { allOf, Condition } from "./condition.js";
import { ColumnExpression } from "./expression.js";
import { built } from "./operator-check.js";

/** A model's columns under one alias. */
export interface ColumnRefs {
  /** What callbacks get: an expression for each column, and an object of the same kind for each embedded class. */
  readonly byProperty: Readonly<Record<string, unknown>>;
  readonly bySlot: ReadonlyMap<Slot, ColumnExpression>;
}

const cache = new WeakMap<ModelInfo, Map<string, ColumnRefs>>();
const embeddedColumns = new WeakMap<object, readonly ColumnExpression[]>();

export function refsOf(model: ModelInfo, alias = model.alias): ColumnRefs {
  const known = cache.get(model)?.get(alias);
  if (known) return known;
  const bySlot = new Map(model.layout.slots.map((slot) => [slot, columnRef(model, alias, slot)]));
  const refs = { bySlot, byProperty: memberRefs(model.name, model.layout, bySlot, {}) };
  cache.set(model, (cache.get(model) ?? new Map()).set(alias, refs));
  return refs;
}

/** The same columns as new objects, so that a subquery's can be told from those of the query around it. */
export function nestedRefsOf(model: ModelInfo, alias: string): ColumnRefs {
  const bySlot = new Map<Slot, ColumnExpression>();
  for (const [slot, column] of refsOf(model, alias).bySlot) {
    const copy = new ColumnExpression(column, column.label, column.converter);
    bySlot.set(slot, Object.setPrototypeOf(copy, Object.getPrototypeOf(column)));
  }
  return { bySlot, byProperty: memberRefs(model.name, model.layout, bySlot, {}) };
}

export function refsFor(model: ModelInfo, slots: readonly Slot[], alias?: string): ColumnExpression[] {
  const { bySlot } = refsOf(model, alias);
  return slots.map((slot) => bySlot.get(slot)!);
}

/** The columns behind what a callback picked: itself, or all those of an embedded class. */
export function expressionsOf(picked: unknown): readonly ColumnExpression[] {
  if (picked instanceof ColumnExpression) return [picked];
  const embedded = embeddedColumns.get(picked as object);
  if (embedded) return embedded;
  throw new ArgumentError('A column is needed here: a name such as "age", or a callback such as (u) => u.age.');
}

/** A prototype under which a name that is not there throws, in place of giving undefined. */
function refusing(base: object, refuse: (name: string) => Error): object {
  return new Proxy(base, {
    get(target, name, receiver) {
      if (typeof name === "symbol" || name in target || name === "then") return Reflect.get(target, name, receiver);
      throw refuse(name);
    },
  });
}

function columnRef(model: ModelInfo, alias: string, slot: Slot): ColumnExpression {
  const [name, label, converter] = [
    sql.identifier(alias, slot.names[0]),
    `${model.name}.${slot.path}`,
    converterOf(slot),
  ];
  if (!isJson(converter)) return new ColumnExpression(name, label, converter);
  // `json` has no operators, and for `jsonb` the cast is nothing.
  const expression = new ColumnExpression(sql`${name}::jsonb`, label, converter);
  const refuse = () =>
    new ArgumentError(`${label} is JSON, whose parts are not columns. Use contains(), hasKey() or sql.`);
  return Object.setPrototypeOf(expression, refusing(ColumnExpression.prototype, refuse));
}

function memberRefs(
  owner: string,
  composite: Composite,
  bySlot: ColumnRefs["bySlot"],
  methods: object,
  negated = false,
): Record<string, unknown> {
  const refs = Object.create(refusing(methods, (name) => unknownColumn(owner, composite, name)));
  for (const member of composite.members) {
    const ref =
      member.kind === "slot"
        ? bySlot.get(member)!
        : embeddedRefs(`${owner}.${member.property}`, member, bySlot, negated);
    defineProperty(refs, member.property, negated && ref instanceof ColumnExpression ? ref.not : ref);
  }
  return refs;
}

function embeddedRefs(owner: string, embedding: Embedding, bySlot: ColumnRefs["bySlot"], negated: boolean): object {
  const all = embedding.slots.map((slot) => bySlot.get(slot)!);
  const holds = (tests: readonly Sql[]): Condition =>
    negated ? new Condition(allOf(tests)).not() : built(new Condition(allOf(tests)));
  const methods = {
    get not() {
      return embeddedRefs(owner, embedding, bySlot, !negated);
    },
    isNull: () => holds(all.map((column) => column.isNull())),
    isNotNull: () => methods.isNull().not(),
    eq: (value: unknown) => holds(equalities(owner, embedding, bySlot, value)),
  };
  const refs = memberRefs(owner, embedding, bySlot, methods, negated);
  embeddedColumns.set(refs, all);
  return refs;
}

function equalities(
  owner: string,
  member: Slot | Embedding,
  bySlot: ColumnRefs["bySlot"],
  value: unknown,
): Condition[] {
  if (member.kind === "slot") return [bySlot.get(member)!.eq(value)];
  if (typeof value !== "object")
    throw new ArgumentError(`The value for ${owner} must be an object or null, not ${typeof value}.`);
  return member.members.flatMap((inner) =>
    equalities(
      `${owner}.${inner.property}`,
      inner,
      bySlot,
      value && (value as Record<string, unknown>)[inner.property],
    ),
  );
}

/** The conditions for `where({ … })`. */
export function filterConditions(model: ModelInfo, filter: object): Condition[] {
  const { bySlot } = refsOf(model);
  return Object.entries(filter).flatMap(([property, value]) =>
    equalities(`${model.name}.${property}`, memberOf(model.name, model.layout, property), bySlot, value),
  );
}
