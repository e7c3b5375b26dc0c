import { ArgumentError } from "../../errors.js";
import type { Slot } from "../../mapping/declare/layout.js";
import type { Session } from "../../session/session.js";
import { Sql, sql } from "../../sql/sql.js";
import type { Converter } from "../../values/converter.js";
import { t } from "../../values/t.js";
import { refsFor } from "../criteria/column-refs.js";
import { declaredAssociations } from "../declare/association-decorators.js";
import { associationOf, type PolymorphicAssociation } from "../declare/associations.js";
import type { ModelInfo } from "../declare/model-info.js";
import type { Assignments } from "./assignments.js";

/** That a `@Polymorphic` has at most one key set, or exactly one. */
export interface Rule {
  /** Each member's foreign key. */
  readonly keys: readonly (readonly Slot[])[];
  /** The number of keys that a stored row has set, and a converter that reads it and throws if it is wrong. */
  readonly count: Sql;
  readonly converter: Converter;
  check(count: number): void;
}

const rules = new WeakMap<ModelInfo, readonly Rule[]>();

export function rulesOf(model: ModelInfo): readonly Rule[] {
  let known = rules.get(model);
  if (!known) {
    known = [...declaredAssociations.of(model.type)].flatMap(([name, { kind }]) =>
      kind === "Polymorphic" ? [ruleFor(associationOf(model, name) as PolymorphicAssociation)] : [],
    );
    rules.set(model, known);
  }
  return known;
}

function ruleFor({ owner, name, members, optional }: PolymorphicAssociation): Rule {
  const keys = members.map(({ hops }) => hops[0]!.from);
  const list = keys.map((key) => key.map(({ path }) => path).join(" with ")).join(", ");
  const check = (count: number): void => {
    if (count === 1 || (count === 0 && optional)) return;
    throw new ArgumentError(
      `${owner.name}.${name} would have ${count} of its keys set. ` +
        `Set ${optional ? "at most" : "exactly"} one of ${list}, and the others to null.`,
    );
  };
  const converter = t.custom(t.int, { decode: check, encode: () => 0 });
  return { keys, count: countOf(owner, keys, new Map()), converter, check };
}

/** How many of `keys` a stored row has set once `changes`, which are no SQL, are made. */
function countOf(model: ModelInfo, keys: Rule["keys"], changes: Assignments): Sql {
  const terms = keys.map((key) => {
    if (key.some((slot) => changes.get(slot) === null)) return sql`0`;
    const stored = key.filter((slot) => !changes.has(slot));
    return stored.length === 0 ? sql`1` : sql`(num_nulls(${sql.join(refsFor(model, stored))}) = 0)::int`;
  });
  return sql.join(terms, sql` + `);
}

/**
 * Refuses `changes` that would break a rule in the rows that `onRows` puts a statement to. The write's own RETURNING
 * has the last word, but a failure there aborts a transaction.
 */
export async function checkChanges(
  db: Session,
  model: ModelInfo,
  changes: Assignments,
  onRows: (statement: Sql) => Sql,
): Promise<void> {
  checkPolymorphics(model, changes, false);
  for (const { keys, check } of rulesOf(model)) {
    const given = keys.flat().flatMap((slot) => (changes.has(slot) ? [changes.get(slot)] : []));
    if (given.length === 0 || given.length === keys.flat().length || given.some((value) => value instanceof Sql))
      continue;
    const counts = onRows(sql`select distinct ${countOf(model, keys, changes)} from ${model.source}`);
    for (const count of await db.queryAll(counts, t.int)) check(count);
  }
}

/** Refuses what the values alone show to be wrong. `isWhole` when a key that is not given will be NULL. */
export function checkPolymorphics(model: ModelInfo, row: Assignments, isWhole: boolean): void {
  for (const { keys, check } of rulesOf(model)) {
    const isNull = (slot: Slot) => row.get(slot) === null || (isWhole && !row.has(slot) && !slot.field.makeDefault);
    const isSet = (slot: Slot) => row.has(slot) && row.get(slot) !== null && !(row.get(slot) instanceof Sql);
    const count = keys.filter((key) => key.every(isSet)).length;
    if (count > 1 || keys.every((key) => key.some(isNull))) check(count);
  }
}
