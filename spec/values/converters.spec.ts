import { MappingError, optional, type Target, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { readValue } from "../support/read-value.js";
import { valueTypes } from "../support/value-types.js";

const db = useConnection(valueTypes);

enum Colour {
  Red = "red",
  SkyBlue = "sky blue",
}
enum Level {
  Low,
  High = 5,
}

const uuid = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";

interface Case {
  name: string;
  converter: Target;
  reads: [expression: string, value: unknown][];
  refuses: string[];
}

describe.each<Case>([
  {
    name: "t.boolean",
    converter: t.boolean,
    reads: [
      ["true", true],
      ["false", false],
    ],
    refuses: ["1", "'t'::text"],
  },
  {
    name: "t.int",
    converter: t.int,
    reads: [
      ["1::int2", 1],
      ["-2", -2],
      ["3::int8", 3],
      ["4::oid", 4],
      ["5::numeric", 5],
      ["6.00", 6],
    ],
    refuses: [
      "9007199254740993",
      "9007199254740993::numeric",
      "1.5",
      "1.0000000000000000001",
      "'NaN'::numeric",
      "1::float8",
      "'1'::text",
      "true",
      "array[1]",
    ],
  },
  {
    name: "t.number",
    converter: t.number,
    reads: [
      ["1", 1],
      ["2::int8", 2],
      ["0.1::float4", 0.1],
      ["1e300::float8", 1e300],
      ["-12.50", -12.5],
      ["'NaN'::numeric", Number.NaN],
    ],
    refuses: ["9007199254740993", "1e400", "'1'::text", "now()"],
  },
  {
    name: "t.bigint",
    converter: t.bigint,
    reads: [
      ["1::int2", 1n],
      ["9007199254740993::int8", 9007199254740993n],
      ["'-9223372036854775808'::int8", -(2n ** 63n)],
      ["1e30", 10n ** 30n],
      ["7.0", 7n],
    ],
    refuses: ["1.5", "'NaN'::numeric", "1::float8", "'1'::text"],
  },
  {
    name: "t.decimal",
    converter: t.decimal,
    reads: [
      ["1", "1"],
      ["9007199254740993", "9007199254740993"],
      ["-0.00100", "-0.00100"],
    ],
    refuses: ["0.1::float8", "'1'::text"],
  },
  {
    name: "t.timestamp",
    converter: t.timestamp,
    reads: [
      ["timestamptz '2024-03-01 10:00+05:30'", new Date("2024-03-01T04:30:00Z")],
      ["timestamp '2024-03-01 10:00'", new Date("2024-03-01T10:00:00Z")],
      ["date '2024-03-01'", new Date("2024-03-01T00:00:00Z")],
    ],
    refuses: ["timestamptz 'infinity'", "date 'infinity'", "'2024-03-01'::text", "0", "time '10:00'"],
  },
  {
    name: "t.isoTimestamp",
    converter: t.isoTimestamp,
    reads: [
      ["timestamptz '2024-03-01 10:00:00.000123+02'", "2024-03-01T08:00:00.000123Z"],
      ["timestamp '1969-12-31 23:59:59.999999'", "1969-12-31T23:59:59.999999Z"],
      ["timestamptz 'infinity'", "infinity"],
      ["timestamp '-infinity'", "-infinity"],
    ],
    refuses: ["'2024-03-01T08:00:00Z'::text"],
  },
  {
    name: "t.date",
    converter: t.date,
    reads: [["date '2024-02-29'", "2024-02-29"]],
    refuses: ["now()", "'2024-03-01'::text"],
  },
  {
    name: "t.bytes",
    converter: t.bytes,
    reads: [["'\\x00ff'::bytea", Buffer.from([0, 255])]],
    refuses: ["'\\x00'::text"],
  },
  {
    name: "t.string",
    converter: t.string,
    reads: [
      ["'a'::varchar", "a"],
      ["'a'::name", "a"],
      [`'${uuid}'::uuid`, uuid],
      ["'red'::colour", "red"],
      ["time '10:00'", "10:00:00"],
    ],
    refuses: ["1", "true", "now()", "'\\x00'::bytea", "array['a']", "array['red'::colour]"],
  },
  { name: "t.uuid", converter: t.uuid, reads: [[`'${uuid}'::uuid`, uuid]], refuses: ["'nonsense'::text", "1"] },
  {
    name: "t.enum of a string enum",
    converter: t.enum(Colour),
    reads: [
      ["'sky blue'::colour", Colour.SkyBlue],
      ["'red'::text", Colour.Red],
    ],
    refuses: ["'a,b'::colour", "'toString'::text", "0", "true"],
  },
  {
    name: "t.enum of a numeric enum",
    converter: t.enum(Level),
    reads: [
      ["0", Level.Low],
      ["5::int2", Level.High],
      ["5::int8", Level.High],
    ],
    refuses: ["1", "'5'::text", "5::float8"],
  },
  {
    name: "t.enum of values",
    converter: t.enum(["red", "a,b"]),
    reads: [["'a,b'::colour", "a,b"]],
    refuses: ["'sky blue'::colour", "'0'::text", "0"],
  },
  {
    name: "t.array",
    converter: t.array(t.bigint),
    reads: [
      ["'{}'::int8[]", []],
      ["array[9007199254740993]", [9007199254740993n]],
      ["array[1]::positive[]", [1n]],
    ],
    refuses: ["1", "array['1']", "'{1}'::text", "'[1]'::jsonb", "array[1, null]", "array[[1]]"],
  },
  {
    name: "t.array of optional elements",
    converter: t.array(optional(t.string)),
    reads: [
      [`array['sky blue', 'a,b', 'say "hi"', null, 'NULL']::colour[]`, ["sky blue", "a,b", 'say "hi"', null, "NULL"]],
      ["array[null, 'NULL', '']", [null, "NULL", ""]],
    ],
    refuses: ["null::text[]", "'red'::colour"],
  },
  {
    name: "nested t.array",
    converter: t.array(t.array(optional(t.int))),
    reads: [
      [
        "array[[1, null], [3, 4]]",
        [
          [1, null],
          [3, 4],
        ],
      ],
      ["'{}'::int[]", []],
    ],
    refuses: ["array[1]", "array[[[1]]]"],
  },
])("$name", ({ converter, reads, refuses }) => {
  it.each(reads)("reads %s", async (expression, value) => {
    expect(await readValue(db(), expression, converter)).toStrictEqual(value);
  });

  it.each(refuses)("refuses %s, prepared or not", async (expression) => {
    await failure(db(), readValue(db(), expression, converter), MappingError);
    await failure(db(), readValue(db(), expression, converter), MappingError);
  });
});

describe("t.custom", () => {
  const url = t.custom(t.string, { decode: (text) => new URL(text), encode: ({ href }) => href });

  it("builds on a converter, also inside arrays and other custom converters", async () => {
    const host = t.custom(url, { decode: ({ host }) => host, encode: (host) => new URL(`https://${host}`) });
    expect(await readValue(db(), "'https://example.com/a'", url)).toEqual(new URL("https://example.com/a"));
    expect(await readValue(db(), "array['https://example.com/a', null]", t.array(optional(host)))).toEqual([
      "example.com",
      null,
    ]);
  });

  it("reads only what its base reads", async () => {
    await failure(db(), readValue(db(), "1", url), MappingError, "int4");
  });

  it("keeps what decode threw as the cause", async () => {
    const error = await failure(db(), readValue(db(), "'no url'", url), MappingError);
    expect(error.cause).toMatchObject({ code: "ERR_INVALID_URL" });
  });
});
