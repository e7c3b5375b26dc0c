import fc from "fast-check";
import { optional, sql, type Target, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { valueTypes } from "../support/value-types.js";

const db = useConnection(valueTypes);
const runs = { seed: 20240301, numRuns: 100 };

const text = fc.oneof(
  fc.string({ unit: "binary" }).map((value) => value.replaceAll("\0", "")),
  fc.string({ unit: fc.constantFrom('"', "\\", "{", "}", ",", " ", "'", "\n", "NULL") }),
);
const dateBetween = (min: string, max: string) =>
  fc.date({ min: new Date(min), max: new Date(max), noInvalidDate: true });
const anyDate = dateBetween("-004712-01-01T00:00:00Z", "+275760-09-13T00:00:00Z");
const commonDate = dateBetween("0001-01-01T00:00:00Z", "9999-12-31T23:59:59Z");
const isoTimestamp = fc
  .tuple(commonDate, fc.integer({ min: 1, max: 9 }))
  .map(([date, micros]) => date.toISOString().replace("Z", `00${micros}Z`));
const decimal = fc
  .tuple(fc.bigInt(), fc.stringMatching(/^\d{1,30}$/))
  .map(([whole, fraction]) => `${whole}.${fraction}`);
const finite = fc.double({ noNaN: true, noDefaultInfinity: true }).filter((n) => !Object.is(n, -0));
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      fc.constant(null),
      fc.boolean(),
      text,
      fc.maxSafeInteger(),
      finite.filter((n) => Math.abs(n) < 2 ** 53),
    ),
    fc.array(tie("json"), { maxLength: 3 }),
    fc.dictionary(text, tie("json"), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const colours = ["red", "sky blue", "a,b", 'say "hi"', "back\\slash", "NULL", "{}"] as const;
const same = (value: unknown) => value;

type Case = [
  name: string,
  type: string,
  converter: Target,
  values: fc.Arbitrary<unknown>,
  toArgument?: (value: never) => unknown,
];

it.each<Case>([
  ["t.boolean", "bool", t.boolean, fc.boolean()],
  ["t.int", "int2", t.int, fc.integer({ min: -32768, max: 32767 })],
  ["t.int", "int4", t.int, fc.integer()],
  ["t.int", "int8", t.int, fc.maxSafeInteger()],
  ["t.int", "oid", t.int, fc.integer({ min: 0, max: 2 ** 32 - 1 })],
  ["t.int", "numeric", t.int, fc.maxSafeInteger()],
  ["t.bigint", "int8", t.bigint, fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  ["t.bigint", "numeric", t.bigint, fc.bigInt()],
  ["t.number", "float8", t.number, fc.double()],
  [
    "t.number",
    "float4",
    t.number,
    fc
      .tuple(fc.integer({ min: -999_999, max: 999_999 }), fc.integer({ min: -3, max: 0 }))
      .map(([digits, exponent]) => Number(`${digits}e${exponent}`)),
  ],
  ["t.number", "numeric", t.number, finite.filter((n) => Math.abs(n) < 2 ** 53)],
  ["t.decimal", "numeric", t.decimal, decimal],
  ["t.timestamp", "timestamptz", t.timestamp, anyDate],
  ["t.timestamp", "timestamp", t.timestamp, anyDate],
  ["t.timestamp", "date", t.timestamp, anyDate.map((date) => new Date(date.setUTCHours(0, 0, 0, 0)))],
  ["t.isoTimestamp", "timestamptz", t.isoTimestamp, fc.oneof(isoTimestamp, fc.constantFrom("infinity", "-infinity"))],
  ["t.isoTimestamp", "timestamp", t.isoTimestamp, isoTimestamp],
  ["t.date", "date", t.date, commonDate.map((date) => date.toISOString().slice(0, 10))],
  ["t.bytes", "bytea", t.bytes, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
  ["t.string", "text", t.string, text],
  ["t.uuid", "uuid", t.uuid, fc.uuid()],
  ["t.enum", "colour", t.enum(colours), fc.constantFrom(...colours)],
  ["t.json", "json", t.json(), json, sql.json],
  ["t.json", "jsonb", t.json(), json, sql.json],
  ["t.custom", "int8", t.custom(t.int, { decode: (ms) => new Date(ms), encode: Number }), anyDate, Number],
])("%s round-trips through %s, alone and in arrays", async (_, type, converter, values, toArgument = same) => {
  const element = optional(converter as typeof t.string);
  const target = [converter, t.array(element), t.array(t.array(element))];
  const query = `select $1::${type}, $2::${type}[], array[$2::${type}[], $2]`;
  const bind = toArgument as typeof same;
  await fc.assert(
    fc.asyncProperty(values, fc.array(fc.option(values), { maxLength: 4 }), async (value, list) => {
      const args = [bind(value), list.map((item) => (item === null ? null : bind(item)))];
      expect(await db().queryOne(query, args, target)).toEqual([value, list, list.length > 0 ? [list, list] : []]);
    }),
    runs,
  );
});

it.each(["timestamptz", "timestamp"])("t.isoTimestamp binds back equal over the whole range of %s", async (type) => {
  const moment = `(timestamp '2000-01-01' + $1::int * interval '1 day' + $2::int8 * interval '1 microsecond')::${type}`;
  const days = fc.oneof(fc.integer({ min: -2_451_000, max: 0 }), fc.integer({ min: 0, max: 106_000_000 }));
  await db().exec("set timezone = 'UTC'");
  await fc.assert(
    fc.asyncProperty(days, fc.bigInt({ min: 0n, max: 86_399_999_999n }), async (day, micros) => {
      const iso = await db().scalar(`select ${moment}`, [day, micros], t.isoTimestamp);
      expect(await db().scalar(`select ${moment} = $3`, [day, micros, iso], t.boolean), iso).toBe(true);
    }),
    runs,
  );
});
