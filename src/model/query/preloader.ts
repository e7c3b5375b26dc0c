import { ArgumentError, NoResultsError, TooManyResultsError } from "../../errors.js";
import { isDate } from "../../foreign.js";
import type { Embedding, Slot } from "../../mapping/declare/layout.js";
import type { Session } from "../../session/session.js";
import type { Argument } from "../../values/argument.js";
import { encodeTimestamp } from "../../values/formats/times.js";
import { t } from "../../values/t.js";
import type { Association, PolymorphicAssociation } from "../declare/associations.js";
import { encodeValue } from "../declare/encode.js";
import { converterOf, trailTo } from "../declare/model-info.js";
import type { QueryState, Related } from "../select/query-state.js";
import { preloadStatement } from "./preload-sql.js";

type Fields = Record<string, unknown>;

/** One association to load for some owners. */
interface Task {
  readonly related: Related;
  readonly owners: readonly Fields[];
  /** The distinct keys, as an array for each column. */
  readonly keys: Argument[][];
  /** For each owner, its key's place among those; undefined when the key is NULL. */
  readonly places: readonly (number | undefined)[];
}

/** Loads what `state` preloads into `records`: one statement per association, and one pipeline block per depth. */
export async function preloadInto(db: Session, state: QueryState, records: readonly object[]): Promise<void> {
  let level = [{ state, records: records as readonly Fields[] }];
  while (level.length > 0) {
    const tasks = level.flatMap(({ state, records }) =>
      [...state.preloads.values()].map((related) => plan(related, records)),
    );
    const results = await db.pipeline((p) =>
      tasks.map(({ related, keys }) =>
        keys[0]!.length > 0
          ? p.queryAll(preloadStatement(related, keys), [t.int, related.association.target.type])
          : [],
      ),
    );
    const next = tasks.map((task, i) => ({
      state: task.related.state,
      records: assign(task, results[i] as [number, Fields][]),
    }));
    for (const { state, records } of level) {
      for (const polymorphic of state.polymorphics) for (const record of records) choose(polymorphic, record);
    }
    level = next.filter(({ state }) => state.preloads.size > 0);
  }
}

function plan(related: Related, owners: readonly Fields[]): Task {
  const { owner, hops } = related.association;
  const slots = hops[0]!.from;
  const labels = slots.map(({ path }) => `${owner.name}.${path}`);
  const trails = slots.map((slot) => trailTo(owner.layout, slot));
  const keys = slots.map((): Argument[] => []);
  const seen = new Map<unknown, number>();
  const places = owners.map((record) => {
    const key = slots.map((slot, i) => keyValue(record, slot, trails[i]!, labels[i]!));
    if (key.includes(null)) return undefined;
    const identity = key.length === 1 && typeof key[0] !== "object" ? key[0] : JSON.stringify(key, exactly);
    let place = seen.get(identity);
    if (place === undefined) {
      place = seen.size;
      seen.set(identity, place);
      for (const [i, value] of key.entries()) keys[i]!.push(value);
    }
    return place;
  });
  return { related, owners, keys, places };
}

function keyValue(record: Fields, slot: Slot, trail: readonly (Slot | Embedding)[], label: string): Argument {
  let value: unknown = record;
  for (const { property } of trail) if (value !== null && value !== undefined) value = (value as Fields)[property];
  if (value === undefined)
    throw new ArgumentError(`${label} is undefined, so its association cannot be loaded. Load the record first.`);
  return value === null ? null : encodeValue(label, converterOf(slot), value);
}

/** Keeps apart what JSON would merge or refuse: times within one millisecond, infinities and bigints. */
function exactly(this: Fields, name: string, value: unknown): unknown {
  const original = this[name];
  if (isDate(original)) return encodeTimestamp(original);
  return typeof value === "bigint" || typeof value === "number" ? String(value) : value;
}

/** Gives each owner its records, and gives all of them. */
function assign({ related: { association }, owners, keys, places }: Task, rows: readonly [number, Fields][]): Fields[] {
  const groups = keys[0]!.map((): Fields[] => []);
  for (const [number, record] of rows) groups[number - 1]!.push(record);
  owners.forEach((owner, i) => {
    const group = groups[places[i] ?? -1] ?? [];
    owner[association.name] = association.kind === "many" ? group.slice() : only(association, group);
  });
  return rows.map(([, record]) => record);
}

function only({ owner, name, optional }: Association | PolymorphicAssociation, found: readonly unknown[]): unknown {
  if (found.length > 1) {
    throw new TooManyResultsError(
      `${owner.name}.${name} is one record, but ${found.length} match. Add a constraint, or preload it with limit(1).`,
    );
  }
  if (found.length === 0 && !optional) {
    throw new NoResultsError(
      `${owner.name}.${name} is required, but no record matches. If it may be missing or filtered out, declare it optional.`,
    );
  }
  return found[0] ?? null;
}

function choose(polymorphic: PolymorphicAssociation, record: Fields): void {
  record[polymorphic.name] = only(
    polymorphic,
    polymorphic.members.flatMap(({ name }) => record[name] ?? []),
  );
}
