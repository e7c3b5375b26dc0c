import fc from "fast-check";
import { type Converter, optional, t } from "rowsplit";
import { afterAll, beforeAll, expect, it } from "vitest";
import { anyConverter } from "../../../src/values/natural.js";
import { useDatabase } from "../../support/database.js";
import { connectRaw, type RawConnection } from "../../support/raw-rows.js";

const database = useDatabase();
let raw: RawConnection;
beforeAll(async () => {
  raw = await connectRaw(database.url);
});
afterAll(() => raw.close());

const integers = (bits: bigint) => fc.bigInt(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n).map(String);
const floats = (values: fc.Arbitrary<number>) => values.map((value) => (Object.is(value, -0) ? "-0" : String(value)));
const two = (least: number, most: number) =>
  fc.integer({ min: least, max: most }).map((n) => String(n).padStart(2, "0"));
const years = fc.oneof(
  fc.integer({ min: 1850, max: 2150 }).map((year) => [year, ""] as const),
  fc.integer({ min: 1, max: 294_000 }).map((year) => [year, ""] as const),
  fc.integer({ min: 1, max: 4700 }).map((year) => [year, " BC"] as const),
);
const moments = fc.oneof(
  { weight: 1, arbitrary: fc.constantFrom("infinity", "-infinity") },
  {
    weight: 20,
    arbitrary: fc
      .tuple(years, two(1, 12), two(1, 28), two(0, 23), two(0, 59), fc.nat(999_999))
      .map(([[year, era], month, day, hour, minute, fraction]) => {
        return `${String(year).padStart(4, "0")}-${month}-${day} ${hour}:${minute}:07.${fraction}${era}`;
      }),
  },
);
const whole = [t.int, t.number, t.bigint, t.decimal];

const types: [string, fc.Arbitrary<string>, Converter[]][] = [
  ["bool", fc.boolean().map(String), [t.boolean]],
  ["int2", integers(16n), whole],
  ["int4", integers(32n), whole],
  ["int8", fc.oneof(integers(64n), integers(54n), integers(33n)), whole],
  ["oid", fc.nat(2 ** 32 - 1).map(String), whole],
  ["float4", floats(fc.float()), [t.number]],
  ["float8", floats(fc.double()), [t.number]],
  ["uuid", fc.uuid(), [t.uuid, t.string]],
  ["bytea", fc.uint8Array().map((bytes) => `\\x${Buffer.from(bytes).toString("hex")}`), [t.bytes]],
  ["date", moments, [t.date, t.timestamp]],
  ["timestamp", moments, [t.timestamp, t.isoTimestamp]],
  ["timestamptz", moments, [t.timestamp, t.isoTimestamp]],
];

/** What each converter makes of the value, and of an array that holds it; a refusal counts as an outcome. */
async function outcomes(type: string, value: string, converters: Converter[], transfer: "text" | "usual") {
  const found = [];
  for (const asArray of [false, true]) {
    const query = asArray ? `select array[$1::${type}, null]` : `select $1::${type}`;
    const { columns, rows } = await raw.fetch(query, [value], transfer);
    const [column, row] = [columns[0]!, rows[0]!];
    expect(column.binary).toBe(transfer === "usual");
    for (const converter of [anyConverter, ...converters.map((of) => (asArray ? t.array(optional(of)) : of))]) {
      const decode = converter.conversion.decoder(column.type, column.binary)!;
      expect(decode).toBeTypeOf("function");
      try {
        found.push({ value: decode(row, 4, row.length) });
      } catch (error) {
        found.push({ refused: (error as Error).message });
      }
    }
  }
  return found;
}

it.each(types)("reads %s the same from text and from binary", async (type, values, converters) => {
  const settings = fc.tuple(
    fc.constantFrom("UTC", "Asia/Kathmandu", "America/Denver"),
    fc.constantFrom("hex", "escape"),
  );
  await fc.assert(
    fc.asyncProperty(values, settings, async (value, [zone, bytes]) => {
      await raw.fetch(
        "select set_config('TimeZone', $1, false), set_config('bytea_output', $2, false)",
        [zone, bytes],
        "text",
      );
      expect(await outcomes(type, value, converters, "text")).toEqual(await outcomes(type, value, converters, "usual"));
    }),
    { seed: 20_240_301, numRuns: 80 },
  );
});
