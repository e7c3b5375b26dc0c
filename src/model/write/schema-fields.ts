import type { Composite } from "../../mapping/declare/layout.js";
import type { StandardSchema } from "../../values/json.js";

export type Values = Record<string, unknown>;

/** The fields that a schema names in its input. */
export interface Declared {
  readonly fields: ReadonlyMap<string, Declared | undefined>;
  /** It may hand on fields that it does not name. */
  readonly isLoose: boolean;
}

interface JsonSchema {
  readonly $ref?: string;
  readonly $defs?: Readonly<Record<string, JsonSchema>>;
  readonly properties?: Readonly<Record<string, JsonSchema>>;
  readonly additionalProperties?: unknown;
  readonly anyOf?: readonly JsonSchema[];
  readonly oneOf?: readonly JsonSchema[];
  readonly allOf?: readonly JsonSchema[];
}

const known = new WeakMap<StandardSchema, Declared | undefined>();

export function isValues(value: unknown): value is Values {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Standard Schema does not list fields, so they come from a JSON Schema or the library's own list, if there is either. */
export function declaredBy(schema: StandardSchema): Declared | undefined {
  if (!known.has(schema)) known.set(schema, fromStandardJson(schema) ?? fromList(schema));
  return known.get(schema);
}

function fromStandardJson(schema: StandardSchema): Declared | undefined {
  const { jsonSchema } = schema["~standard"] as { jsonSchema?: { input(options: object): JsonSchema } };
  // These have zod and ArkType go on past a type that JSON lacks, such as Date.
  const libraryOptions = { unrepresentable: "any", fallback: ({ base }: { base: unknown }) => base };
  let root: JsonSchema | undefined;
  try {
    root = jsonSchema?.input({ target: "draft-2020-12", libraryOptions });
  } catch {
    return undefined;
  }
  // A preprocess step reads fields that are not named, so only a schema that says it is loose is kept from them.
  return root && fromJson([root], root, !preprocessOf(schema), []);
}

function fromJson(
  nodes: readonly JsonSchema[],
  root: JsonSchema,
  looseUnlessSaid: boolean,
  outer: readonly JsonSchema[],
): Declared | undefined {
  const all = new Set(nodes);
  for (const { $ref, anyOf = [], oneOf = [], allOf = [] } of all) {
    const target = $ref === "#" ? root : root.$defs?.[$ref?.replace("#/$defs/", "") ?? ""];
    for (const node of [target, ...anyOf, ...oneOf, ...allOf]) if (node) all.add(node);
  }
  const objects = [...all].filter((node) => node.properties && !outer.includes(node));
  if (objects.length === 0) return undefined;
  const names = new Set(objects.flatMap(({ properties }) => Object.keys(properties!)));
  const inner = (name: string) => objects.flatMap(({ properties }) => properties![name] ?? []);
  return {
    fields: new Map(
      [...names].map((name) => [name, fromJson(inner(name), root, looseUnlessSaid, [...outer, ...objects])]),
    ),
    isLoose: objects.some(({ additionalProperties = looseUnlessSaid }) => additionalProperties !== false),
  };
}

/** `shape` is zod's list, and `entries` Valibot's. */
function fromList(schema: unknown): Declared | undefined {
  if (!isValues(schema)) return undefined;
  const def = (schema.def ?? schema._def ?? {}) as Values;
  const list = schema.shape ?? schema.entries;
  if (!isValues(list)) {
    const wrapped = schema.wrapped ?? def.innerType ?? def.in ?? def.schema;
    const parts = [wrapped ?? schema.options ?? def.options ?? [def.left, def.right]]
      .flat()
      .flatMap((part) => fromList(part) ?? []);
    if (parts.length === 0) return undefined;
    return {
      fields: new Map(parts.flatMap(({ fields }) => [...fields])),
      isLoose: parts.some(({ isLoose }) => isLoose),
    };
  }
  const isStrict =
    schema.type === "strict_object" ||
    def.unknownKeys === "strict" ||
    (def.catchall as Values | undefined)?.type === "never";
  return { fields: new Map(Object.entries(list).map(([name, field]) => [name, fromList(field)])), isLoose: !isStrict };
}

function embedded(composite: Composite, property: string): Composite | undefined {
  const member = composite.members.find((candidate) => candidate.property === property);
  return member?.kind === "embedding" ? member : undefined;
}

/** `input` less what a loose schema would hand on unchecked. A JSON column's content is the schema's own affair. */
export function withoutUndeclared(composite: Composite, declared: Declared | undefined, input: unknown): unknown {
  if (!declared || !isValues(input)) return input;
  const entries = Object.entries(input);
  const kept = entries
    .filter(([name]) => !declared.isLoose || declared.fields.has(name))
    .map(([name, value]) => {
      const inner = embedded(composite, name);
      return [name, inner ? withoutUndeclared(inner, declared.fields.get(name), value) : value] as const;
    });
  const isSame = kept.length === entries.length && kept.every(([name, value]) => value === input[name]);
  return isSame ? input : Object.fromEntries(kept);
}

/** The step that zod's `preprocess` puts first. */
function preprocessOf(schema: StandardSchema): StandardSchema | undefined {
  const first = (schema as { def?: { in?: StandardSchema & { def?: Values } } }).def?.in;
  return !first || first.def?.type === "transform" ? first : preprocessOf(first);
}

/** The input as the declared fields see it, which may be under other names. */
export async function preprocessed(schema: StandardSchema, input: unknown): Promise<unknown> {
  const step = preprocessOf(schema);
  return step ? (await step["~standard"].validate(input)).value : input;
}

/** What a schema was given and gave, and the record that is being changed. */
interface Update {
  readonly input: unknown;
  readonly output: unknown;
  readonly record: unknown;
}

/** `values` less the fields that the input left out and the schema filled in. One that a transform adds is kept. */
export function withoutDefaults(
  composite: Composite,
  declared: Declared | undefined,
  values: unknown,
  { input, output, record }: Update,
): unknown {
  // An embedded object that is null so far has nothing to keep, and needs its defaults.
  if (!isValues(values) || !isValues(input) || !isValues(output) || !isValues(record)) return values;
  const kept = Object.entries(values).flatMap(([name, value]) => {
    const isFilledIn = input[name] === undefined && output[name] !== undefined;
    if (isFilledIn && (declared?.fields.has(name) ?? true)) return [];
    const inner = embedded(composite, name);
    const within = { input: input[name], output: output[name], record: record[name] };
    return [[name, inner ? withoutDefaults(inner, declared?.fields.get(name), value, within) : value]];
  });
  return kept.length === Object.keys(values).length && kept.every(([name, value]) => value === values[name as string])
    ? values
    : Object.fromEntries(kept);
}
