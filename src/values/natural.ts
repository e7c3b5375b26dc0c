import type { Argument } from "./argument.js";
import { arrayDecoder } from "./array-converter.js";
import { Converter } from "./converter.js";
import { type Decoder, ValueError } from "./formats/decoder.js";
import { isIntervalType } from "./formats/intervals.js";
import { isInteger, type PgType, type TypeKind } from "./formats/pg-type.js";
import { t } from "./t.js";

/** For each kind of type: the class of its natural value, then every converter that reads it, the natural one first. */
const READERS: Readonly<Record<Exclude<TypeKind, "array">, readonly [unknown, Converter, ...Converter[]]>> = {
  bool: [Boolean, t.boolean],
  int2: [Number, t.int, t.number, t.bigint, t.decimal],
  int4: [Number, t.int, t.number, t.bigint, t.decimal],
  int8: [Number, t.int, t.number, t.bigint, t.decimal],
  oid: [Number, t.int, t.number, t.bigint, t.decimal],
  float4: [Number, t.number],
  float8: [Number, t.number],
  numeric: [String, t.decimal, t.number, t.int, t.bigint],
  timestamp: [Date, t.timestamp, t.isoTimestamp],
  date: [String, t.date, t.timestamp],
  json: [Object, t.json()],
  bytea: [Buffer, t.bytes],
  uuid: [String, t.uuid, t.string],
  text: [String, t.string],
  other: [String, t.string],
};

function readersOf(type: PgType): readonly [unknown, Converter, ...Converter[]] {
  return READERS[type.kind as keyof typeof READERS];
}

/** The class of the value that a bare `@Column()` gives for `type`. */
export function naturalClass(type: PgType): unknown {
  return type.element ? Array : readersOf(type)[0];
}

/** The converters that read `type`, as a program writes them. */
export function converterNames(type: PgType): string[] {
  if (type.element) return converterNames(type.element).map((name) => `t.array(${name})`);
  const [, ...converters] = readersOf(type);
  const names = converters.map(({ conversion }) => conversion.name);
  if (type.subtype) return [...names, `t.range(${converterNames(type.subtype)[0]})`];
  if (type.fields) return [...names, "t.record(Class)"];
  return isIntervalType(type) ? [...names, "t.interval"] : names;
}

function naturalDecoder(type: PgType, binary: boolean, untyped: boolean): Decoder | undefined {
  if (type.element) {
    const shape = { dimensions: undefined, nullable: untyped };
    return arrayDecoder(type, binary, naturalDecoder(type.element, binary, untyped), shape);
  }
  return type.kind === "json" && !untyped ? undefined : readersOf(type)[1].conversion.decoder(type, binary);
}

/** What a bare `@Column()` uses. It refuses JSON and NULL elements, which the field's type could not admit. */
export const bareConverter: Converter = new Converter({
  name: "a bare @Column()",
  decoder: (type, binary) => naturalDecoder(type, binary, false),
  encode: (value) => value,
});

/** For a value that is given as `unknown`, so anything goes. */
export const anyConverter: Converter = new Converter({
  name: "the value",
  decoder: (type, binary) => naturalDecoder(type, binary, true),
  encode: (value) => value,
});

const BY_NAME = new Map(
  [...Object.values(t), bareConverter].flatMap((each) =>
    each instanceof Converter ? [[each.conversion.name, each]] : [],
  ),
);

/** This copy's own `t.int`, `t.string` and so on for another copy's, so that they can be compared. Any other as it is. */
export function ownConverter(converter: Converter): Converter {
  return BY_NAME.get(converter.conversion.name) ?? converter;
}

/** What the server takes for a time, and a `Date` cannot hold. */
const BEYOND_DATES = /^\s*([+-]?infinity|\d{6,}-)/i;

/** A bare column takes any value that the server does, but reads only some. */
export function checkReadable(value: Argument, type: PgType): void {
  if (Array.isArray(value)) {
    if (!type.element) return;
    for (const item of value) {
      if (item === null) throw new ValueError("holds a null element; declare it with t.array(optional(…))");
      checkReadable(item, Array.isArray(item) ? type : type.element);
    }
  } else if (typeof value === "string" || typeof value === "bigint") {
    if (isInteger(type) && Math.abs(Number(value)) > Number.MAX_SAFE_INTEGER) {
      throw new ValueError("is beyond 2^53, so it could not be read back; declare the field with t.bigint");
    }
    if (type.kind === "timestamp" && BEYOND_DATES.test(String(value))) {
      throw new ValueError("is infinity or too far for a Date; declare the field with t.isoTimestamp");
    }
  }
}
