import * as z from "zod";
import { MappingError, messageOf } from "../../errors.js";
import { type Composite, layoutOf, type Slot } from "../../mapping/declare/layout.js";
import type { Class } from "../../mapping/declare/metadata.js";
import type { Converter } from "../../values/converter.js";
import { parseIsoTimestamp } from "../../values/formats/times.js";
import { type StandardSchema, validate } from "../../values/json.js";
import { t } from "../../values/t.js";
import type { ColumnName, RequiredName } from "../declare/types.js";

/** The zod schema of a model's columns. */
export type SchemaOf<M> = z.ZodObject<{
  [K in ColumnName<M>]: K extends RequiredName<M> ? z.ZodType<M[K]> : z.ZodOptional<z.ZodType<M[K]>>;
}>;

const FILLED_IN = ["id", "createdAt", "updatedAt"];

const text = z.string().refine((value) => value.isWellFormed() && !value.includes("\0"), "Invalid character");
const isoMoment = z.iso.datetime({ offset: true });

/** Each takes the field's own type, and where JSON has no such type, the usual JSON for it. */
const SCHEMAS = new Map<Converter, z.ZodType>([
  [t.boolean, z.boolean()],
  [t.int, z.int()],
  [t.number, z.number()],
  [t.bigint, z.union([z.bigint(), z.int(), z.string().regex(/^-?\d{1,1000}$/)]).transform(BigInt)],
  [t.decimal, z.string().regex(/^-?\d+(\.\d+)?$/, "Invalid decimal")],
  [t.string, text],
  [t.uuid, z.guid()],
  [t.timestamp, z.union([z.date(), isoMoment.transform(parseIsoTimestamp)])],
  [t.isoTimestamp, isoMoment],
  [t.date, z.iso.date()],
  [
    t.bytes,
    z.union([
      z.instanceof(Uint8Array).transform((bytes) => Buffer.from(bytes)),
      z.base64().transform((value) => Buffer.from(value, "base64")),
    ]),
  ],
]);

const BY_DESIGN_TYPE = new Map<unknown, Converter>([
  [String, t.string],
  [Number, t.number],
  [Boolean, t.boolean],
  [Date, t.timestamp],
  [Buffer, t.bytes],
]);

/**
 * A zod object of a class's columns, to `.pick()` and refine for request bodies. A field is optional when it is nullable,
 * has a default, or is `id`, `createdAt` or `updatedAt`.
 */
export function schemaOf<M extends object>(model: Class<M>): SchemaOf<M> {
  const layout = layoutOf(model);
  return objectSchema(layout.name, layout, FILLED_IN) as unknown as SchemaOf<M>;
}

function objectSchema(owner: string, { members }: Composite, filledIn: readonly string[]): z.ZodObject {
  const entries = members.map((member) => {
    const { nullable, makeDefault } = member.kind === "slot" ? member.field : { ...member, makeDefault: undefined };
    const schema = member.kind === "slot" ? columnSchema(owner, member) : objectSchema(owner, member, []);
    const optional = makeDefault !== undefined || filledIn.includes(member.property);
    return [member.property, nullable ? schema.nullish() : optional ? schema.optional() : schema];
  });
  return z.object(Object.fromEntries(entries));
}

function columnSchema(owner: string, { field, path }: Slot): z.ZodType {
  const converter = field.converter ?? BY_DESIGN_TYPE.get(field.designType);
  if (converter) return converterSchema(converter);
  // Accepting anything would let a wrong value through. This throws only if the field is picked and used.
  return z.custom((value) => {
    if (value === undefined) return false;
    throw new MappingError(
      `schemaOf() cannot tell the type of ${owner}.${path}, as the compiler emitted none. ` +
        "Give it a converter, such as @Column(t.string), or replace it with .extend().",
      { className: owner, property: path },
    );
  });
}

function converterSchema(converter: Converter): z.ZodType {
  const { source } = converter.conversion;
  switch (source?.kind) {
    case "enum":
      return z.literal(source.values);
    case "array":
      return z.array(source.nullable ? converterSchema(source.of).nullable() : converterSchema(source.of));
    case "custom":
      return checkedBy(converterSchema(source.base), source.decode);
    case "json":
      if (source.schema instanceof z.ZodType) return source.schema;
      return source.schema
        ? checkedBy(z.json(), (value) => validate(source.schema as StandardSchema, value))
        : z.json();
    default:
      return SCHEMAS.get(converter)!;
  }
}

/** What `convert` throws becomes an issue. */
function checkedBy(schema: z.ZodType, convert: (value: unknown) => unknown): z.ZodType {
  return schema.transform((value, context) => {
    try {
      return convert(value);
    } catch (error) {
      context.addIssue({ code: "custom", message: messageOf(error) });
      return z.NEVER;
    }
  });
}
