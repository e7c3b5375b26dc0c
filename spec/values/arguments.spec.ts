import { ArgumentError, optional, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { scratchTable } from "../support/scratch-table.js";
import { valueTypes } from "../support/value-types.js";

const db = useConnection(valueTypes);
const instant = new Date("2024-03-01T23:30:00.123Z");

describe("an argument is encoded for its parameter's type", () => {
  it.each<[string, unknown, string]>([
    ["bool", false, "false"],
    ["int2", -5, "-5"],
    ["int4", "42", "42"],
    ["int8", 9007199254740993n, "9007199254740993"],
    ["int8", "9007199254740993", "9007199254740993"],
    ["float8", 1e21, "1e21"],
    ["float8", Number.NaN, "'NaN'"],
    ["numeric", 1e-7, "0.0000001"],
    ["numeric", "1.50", "1.50"],
    ["numeric", 10n ** 30n, "1e30"],
    ["text", "'; drop table users; --", "'''; drop table users; --'"],
    ["text", "", "''"],
    ["text", null, "null"],
    ["timestamptz", instant, "'2024-03-01 23:30:00.123+00'"],
    ["timestamp", instant, "'2024-03-01 23:30:00.123'"],
    ["moment", instant, "'2024-03-01 23:30:00.123+00'"],
    ["timestamptz", new Date("-000043-03-15T00:00:00Z"), "'0044-03-15 00:00+00 BC'"],
    ["timestamptz", new Date("+012345-01-01T00:00:00Z"), "'12345-01-01 00:00+00'"],
    ["date", instant, "'2024-03-01'"],
    ["date", "2024-03-01", "'2024-03-01'"],
    ["bytea", Buffer.from([0, 92, 255]), "'\\x005cff'"],
    ["bytea", new Uint8Array([1, 2, 3, 4]).subarray(1, 3), "'\\x0203'"],
    ["colour", "sky blue", "'sky blue'"],
    ["interval", "1 day", "'1 day'"],
    ["int[]", [], "'{}'"],
    [
      "int[]",
      [
        [1, null],
        [3, 4],
      ],
      "array[[1, null], [3, 4]]",
    ],
    ["int[]", "{1,2}", "array[1, 2]"],
    ["int_list", [1, 2], "array[1, 2]"],
    ["positive[]", [1, 2], "array[1, 2]"],
    ["text[]", ["", "NULL", null, '"\\{,} '], `array['', 'NULL', null, '"\\{,} ']`],
    ["colour[]", ["sky blue", "a,b", 'say "hi"', null], `array['sky blue', 'a,b', 'say "hi"', null]`],
    ["bytea[]", [Buffer.from('\\"')], "array['\\x5c22']"],
    ["timestamp[]", [instant], "array['2024-03-01 23:30:00.123']"],
    ["box[]", ["(1,1),(0,0)", "(3,3),(2,2)"], "array['(1,1),(0,0)', '(3,3),(2,2)']"],
  ])("%s from %o", async (type, value, literal) => {
    const query = `select $1::${type}::text, (${literal})::${type}::text`;
    for (const _use of ["first", "prepared"]) {
      const [bound, written] = await db().queryOne(query, [value], [optional(t.string), optional(t.string)]);
      expect(bound).toBe(written);
    }
  });

  it("binds an ISO timestamp back equal", async () => {
    const moment = "timestamptz '2024-03-01 10:00:00.000123+00'";
    const text = await db().scalar(`select ${moment}`, t.isoTimestamp);
    expect(await db().scalar(`select ${moment} = $1`, [text], t.boolean)).toBe(true);
  });
});

describe("a bad argument is refused, and the statement does not run", () => {
  it.each<[string, string, unknown[]]>([
    ["undefined", "text", [undefined]],
    ["undefined in an array", "text[]", [["a", undefined]]],
    ["a hole in the arguments", "text", new Array(1)],
    ["an invalid Date", "timestamptz", [new Date(Number.NaN)]],
    ["an invalid Date in an array", "timestamptz[]", [[new Date(Number.NaN)]]],
    ["too few", "text", []],
    ["too many", "text", ["a", "b"]],
    ["a symbol", "text", [Symbol("a")]],
    ["a function", "text", [() => "a"]],
    ["a promise", "jsonb", [Promise.resolve(1)]],
    ["an object for text", "text", [{ a: 1 }]],
    ["an object in text[]", "text[]", [[{ a: 1 }]]],
    ["an array for int", "int", [[1]]],
    ["a lone surrogate", "text", ["a\uD800"]],
    ["a lone surrogate in an array", "text[]", [["\uDC00"]]],
    ["an unsafe integer", "int8", [2 ** 53 + 2]],
    ["an unsafe integer in an array", "int8[]", [[2 ** 53 + 2]]],
  ])("%s", async (_, type, args) => {
    const table = await scratchTable(db(), `value ${type}`);
    const insert = `insert into ${table} values ($1)`;
    await failure(db(), db().exec(insert, args), ArgumentError);
    await db().exec(insert, [null]);
    await failure(db(), db().exec(insert, args), ArgumentError);
    expect(await db().scalar(`select count(*) from ${table}`, t.int)).toBe(1);
  });

  it("says which argument it was", async () => {
    await failure(db(), db().exec("select $1::int, $2::int", [1, undefined]), ArgumentError, "$2", "undefined");
    await failure(db(), db().exec("select $size::int", { size: undefined }), ArgumentError, "size");
  });

  it("takes 65,535 arguments and no more", async () => {
    const count = (length: number) => {
      const args = Array.from({ length }, (_, i) => i);
      return db().scalar(`select cardinality(array[${args.map((i) => `$${i + 1}::int`)}])`, args, t.int);
    };
    expect(await count(65_535)).toBe(65_535);
    await failure(db(), count(65_536), ArgumentError, /65,?535/);
  });
});

it("takes a snapshot of the arguments at the call", async () => {
  const query = "select $1::int, $2::int[], $3::jsonb, $4::bytea, $5::timestamptz";
  for (const _use of ["first", "prepared"]) {
    const [list, object, bytes, date] = [[1], { nested: { n: 1 } }, Buffer.from([1]), new Date(1)];
    const args = [1, list, object, bytes, date];
    const row = db().queryOne(query, args, [t.int, t.array(t.int), t.json(), t.bytes, t.timestamp]);
    args[0] = list[0] = object.nested.n = bytes[0] = date.setTime(2);
    expect(await row).toEqual([1, [1], { nested: { n: 1 } }, Buffer.from([1]), new Date(1)]);
  }
});
