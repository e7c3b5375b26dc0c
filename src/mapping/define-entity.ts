import { MappingError } from "../errors.js";
import { Converter } from "../values/converter.js";
import type { ColumnOptions, EmbeddedOptions } from "./field-types.js";
import { declareColumn, declareEmbedded, declareEntity, type EntityOptions } from "./fields.js";
import type { AnyClass, Class } from "./metadata.js";

/** One field for {@link defineEntity}: a converter, a column's options, or an embedded class. */
export type FieldDefinition<Field = unknown> =
  | Converter<Field>
  | (ColumnOptions<Field> & { readonly primaryKey?: boolean })
  | (EmbeddedOptions & { readonly embedded: () => Class<Field> });

/** Records what the decorators would, with no decorator syntax. Gives the class back. */
export function defineEntity<C extends AnyClass>(
  type: C,
  definitions: { readonly [K in keyof InstanceType<C>]?: FieldDefinition<InstanceType<C>[K]> },
  options: EntityOptions = {},
): C {
  if (typeof type !== "function" || typeof definitions !== "object" || definitions === null) {
    throw new MappingError("defineEntity() takes a class and its fields: defineEntity(User, { id: {}, name: {} }).");
  }
  for (const [property, definition] of Object.entries(definitions) as [string, FieldDefinition][]) {
    const field = { holder: type, property, designType: undefined };
    if (typeof definition !== "object" || definition === null || definition instanceof Converter) {
      declareColumn(field, definition, false);
    } else if ("embedded" in definition) {
      const { embedded, ...rest } = definition;
      declareEmbedded(field, embedded as () => Class, rest);
    } else {
      const { primaryKey, ...rest } = definition;
      declareColumn(field, rest, Boolean(primaryKey));
    }
  }
  declareEntity(type, options);
  return type;
}
