import { MappingError } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { readValue } from "../support/read-value.js";
import { valueTypes } from "../support/value-types.js";

const db = useConnection(valueTypes);

it.each<[string, unknown]>([
  ["true", true],
  ["false", false],
  ["(-32768)::int2", -32768],
  ["2147483647", 2147483647],
  ["9007199254740991", Number.MAX_SAFE_INTEGER],
  ["-9007199254740991", Number.MIN_SAFE_INTEGER],
  ["4294967295::oid", 4294967295],
  ["0.1::float4", 0.1],
  ["3.4028235e38::float4", 3.4028235e38],
  ["0.1::float8 + 0.2", 0.30000000000000004],
  ["'-0'::float8", -0],
  ["'NaN'::float4", Number.NaN],
  ["'-Infinity'::float8", Number.NEGATIVE_INFINITY],
  ["12345678901234567890.1234567890", "12345678901234567890.1234567890"],
  ["'NaN'::numeric", "NaN"],
  ["timestamptz '2024-03-01 10:00:00.123+02'", new Date("2024-03-01T08:00:00.123Z")],
  ["timestamp '2024-03-01 10:00:00.123999'", new Date("2024-03-01T10:00:00.123Z")],
  ["timestamp '1969-12-31 23:59:59.9995'", new Date("1969-12-31T23:59:59.999Z")],
  ["timestamp '0099-01-01'", new Date("0099-01-01T00:00:00Z")],
  ["timestamp '0044-03-15 BC'", new Date("-000043-03-15T00:00:00Z")],
  ["timestamp '12345-01-01'", new Date("+012345-01-01T00:00:00Z")],
  ["date '2024-03-01'", "2024-03-01"],
  ["date '0099-12-31'", "0099-12-31"],
  ["'\\x00ff5c'::bytea", Buffer.from([0, 255, 92])],
  ["''::bytea", Buffer.alloc(0)],
  ["'héllo 世界 😀'", "héllo 世界 😀"],
  ["U&'\\FEFFmarked'", "\uFEFFmarked"],
  ["''", ""],
  ["'a'::char(3)", "a  "],
  ["'A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11'::uuid", "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"],
  ["'sky blue'::colour", "sky blue"],
  ["time '10:30'", "10:30:00"],
  ["interval '1 day 2 hours'", "1 day 02:00:00"],
  ["inet '192.0.2.1'", "192.0.2.1"],
  ["int4range(1, 5)", "[1,5)"],
  ["(1, 'a b')::pair", '(1,"a b")'],
  ["5::positive", 5],
  ["'{}'::int[]", []],
  [
    "array[[1, 2], [3, 4]]",
    [
      [1, 2],
      [3, 4],
    ],
  ],
  ["'[5:6]={1,2}'::int[]", [1, 2]],
  ["array[true, false]", [true, false]],
  ["array[0.1::float4]", [0.1]],
  ["array[1.50]", ["1.50"]],
  [`array['', 'NULL', ' a ', '{"}', '\\', ',']`, ["", "NULL", " a ", '{"}', "\\", ","]],
  ["array[date '2024-03-01']", ["2024-03-01"]],
  ["array[timestamp '2024-03-01 10:00']", [new Date("2024-03-01T10:00:00Z")]],
  ["array['\\x5c22'::bytea]", [Buffer.from('\\"')]],
  ["enum_range(null::colour)", ["red", "sky blue", "a,b", 'say "hi"', "back\\slash", "NULL", "{}"]],
  ["array[1, 2]::positive[]", [1, 2]],
  ["array['2024-03-01 10:00+00']::moment[]", [new Date("2024-03-01T10:00:00Z")]],
  ["'{1,2}'::int_list", [1, 2]],
  ["array['{1,2}'::int_list, '{3}'::int_list]", [[1, 2], [3]]],
  ["array[(1, 'a b')::pair]", ['(1,"a b")']],
  ["array[inet '192.0.2.1']", ["192.0.2.1"]],
  ["array[box '(1,1),(0,0)', box '(3,3),(2,2)']", ["(1,1),(0,0)", "(3,3),(2,2)"]],
])("reads %s", async (expression, value) => {
  expect(await readValue(db(), expression)).toStrictEqual(value);
});

it.each([
  ["9007199254740993::int8", "t.bigint"],
  ["(-9007199254740993)::int8", "t.bigint"],
  ["array[9007199254740993]", "t.bigint"],
  ["timestamptz 'infinity'", "t.isoTimestamp"],
  ["timestamp '-infinity'", "t.isoTimestamp"],
  ["timestamp '290000-01-01'", "t.isoTimestamp"],
  ["'{}'::json", "t.json"],
  ["'{}'::jsonb", "t.json"],
  ["array['{}'::jsonb]", "t.json"],
  ["array[1, null]", "t.array(optional("],
])("refuses %s and names %s", async (expression, fix) => {
  await failure(db(), readValue(db(), expression), MappingError, fix);
});

it("gives bytes that later replies do not overwrite", async () => {
  const bytes = await readValue(db(), "'\\x010203'::bytea");
  await readValue(db(), "repeat('x', 500000)");
  expect(bytes).toStrictEqual(Buffer.from([1, 2, 3]));
});
