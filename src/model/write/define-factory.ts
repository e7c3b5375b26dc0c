import { ArgumentError } from "../../errors.js";
import type { Class } from "../../mapping/declare/metadata.js";
import type { Session } from "../../session/session.js";
import { declaredAssociations } from "../declare/association-decorators.js";
import { plainAssociationOf } from "../declare/associations.js";
import { checkSession } from "../declare/check-session.js";
import { type ModelInfo, modelOf, writable } from "../declare/model-info.js";
import type { AssociationName, Changes, InsertValues } from "../declare/types.js";
import { insert } from "./insert.js";
import { isValues, type Values } from "./schema-fields.js";

/** Stores records for tests. */
export interface Factory<M> {
  create(db: Session, overrides?: FactoryOverrides<M>): Promise<M>;
  /** Each record gets values, and records from other factories, of its own. */
  createMany(db: Session, count: number, overrides?: FactoryOverrides<M>): Promise<M[]>;
}

type Maker<R> = { create(db: Session): Promise<R> };
type OrFactory<M, V> = {
  readonly [K in keyof V]: K extends AssociationName<M> ? V[K] | Maker<NonNullable<M[K]>> : V[K];
};

/** What `insert` takes, where a factory may stand for the record of a `@BelongsTo`. */
export type FactoryValues<M> = OrFactory<M, InsertValues<M>>;

export type FactoryOverrides<M> = Changes<M> & {
  readonly [K in AssociationName<M> as NonNullable<M[K]> extends readonly unknown[] ? never : K]?:
    | M[K]
    | Maker<NonNullable<M[K]>>
    | undefined;
};

/** The compiler does not look for excess fields in what a callback returns. */
type NoOthers<M, V> = { readonly [K in Exclude<keyof V, keyof FactoryOverrides<M>>]?: never };

type Build = (db: Session, count: number, overrides: unknown, depth: number) => Promise<object[]>;

const MAX_DEPTH = 50;
const builds = new WeakMap<object, Build>();

/** `values` is called for each record, with a number that counts from 1. */
export function defineFactory<M extends object, V extends FactoryValues<M> & NoOthers<M, V>>(
  model: Class<M>,
  values: (n: number) => V | PromiseLike<V>,
): Factory<M>;
export function defineFactory(type: Class, values: (n: number) => unknown): Factory<object> {
  if (typeof values !== "function") throw new ArgumentError("defineFactory() takes a function after the model.");
  let serial = 0;

  const build: Build = async (db, count, overrides, depth) => {
    checkSession(db);
    const model = writable(modelOf(type));
    if (!Number.isSafeInteger(count) || count < 0)
      throw new ArgumentError("createMany() takes a count after the session: a whole number, 0 or more.");
    if (depth > MAX_DEPTH)
      throw new ArgumentError(
        `The factory of ${model.name} leads back to itself. Give one association a record or null.`,
      );
    const rows: Values[] = [];
    while (rows.length < count) {
      const row = merge(model, given(model, await values(++serial)), given(model, overrides));
      rows.push(await withParents(db, model, row, depth));
    }
    return await insert(db, type, rows as object[]);
  };

  const factory: Factory<object> = {
    create: async (db, overrides = {}) => (await build(db, 1, overrides, 0))[0]!,
    createMany: (db, count, overrides = {}) => build(db, count, overrides, 0),
  };
  builds.set(factory, build);
  return factory;
}

function given(model: ModelInfo, values: unknown): Values {
  if (!isValues(values))
    throw new ArgumentError(`A factory's values for ${model.name} must be an object of its fields.`);
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));
}

/** Each `@BelongsTo`, with the fields of its key and those that they refer to. */
function parentsOf(model: ModelInfo, values: Values) {
  const declarations = declaredAssociations.of(model.type);
  return Object.keys(values)
    .filter((name) => declarations.get(name)?.kind === "BelongsTo")
    .map((name) => {
      const { from, to } = plainAssociationOf(model, name).hops[0]!;
      return { name, key: from.map(({ path }, i) => ({ field: path.split(".")[0]!, path, refersTo: to[i]!.path })) };
    });
}

/** An association and its key say the same thing, so overriding either replaces both. */
function merge(model: ModelInfo, defaults: Values, overrides: Values): Values {
  const replaced = parentsOf(model, overrides).flatMap(({ name, key }) =>
    builds.has(overrides[name] as object) && key.length > 1 ? [] : key.map(({ field }) => field),
  );
  for (const { name, key } of parentsOf(model, defaults))
    if (key.every(({ field }) => field in overrides)) replaced.push(name);
  return { ...Object.fromEntries(Object.entries(defaults).filter(([name]) => !replaced.includes(name))), ...overrides };
}

/** Runs the factories among `row`. A part of a composite key that is settled, such as a tenant, is handed to them. */
async function withParents(db: Session, model: ModelInfo, row: Values, depth: number): Promise<Values> {
  const parents = parentsOf(model, row);
  const settled = (path: string): unknown => {
    const sources = parents.flatMap(({ name, key }) =>
      builds.has(row[name] as object)
        ? []
        : key.filter((part) => part.path === path).map(({ refersTo }) => at(row[name], refersTo)),
    );
    return at(row, path) ?? sources.find((value) => value !== undefined);
  };
  for (const { name, key } of parents) {
    const build = builds.get(row[name] as object);
    if (!build) continue;
    const shared = Object.fromEntries(key.map(({ path, refersTo }) => [refersTo, settled(path)]));
    [row[name]] = await build(db, 1, shared, depth + 1);
  }
  return row;
}

function at(values: unknown, path: string): unknown {
  return path.split(".").reduce((inner, name) => (isValues(inner) ? inner[name] : undefined), values);
}
