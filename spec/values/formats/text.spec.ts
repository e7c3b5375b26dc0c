import fc from "fast-check";
import { t } from "rowsplit";
import { expect, it } from "vitest";
import { repeatedTextDecoder } from "../../../src/values/formats/repeated-text.js";
import { decodeText } from "../../../src/values/formats/text.js";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";

const db = useConnectionTo(useDatabase());

/** The bytes at which one kind of UTF-8 sequence ends and another, or an invalid one, begins. */
const EDGES = [0, 0x7f, 0x80, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0, 0xf4, 0xff];

it("reads every character of the basic plane", () => {
  const characters = Array.from({ length: 0x10000 }, (_, code) => `a${String.fromCharCode(code).toWellFormed()}z`);
  const read = characters.map((text) => decodeText(Buffer.from(text), 0, Buffer.byteLength(text)));
  expect(read).toEqual(characters);
});

it("reads any bytes as Node does, and none beyond the value's end", () => {
  const piece = fc.oneof(
    fc.constantFrom(...EDGES).map((byte) => Buffer.of(byte)),
    fc.string({ unit: "binary", maxLength: 2 }).map((text) => Buffer.from(text)),
    fc.string({ maxLength: 4 }).map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 8 }), (pieces) => {
      const value = Buffer.concat(pieces);
      const row = Buffer.concat([Buffer.of(0xc2), value, Buffer.of(0xa0, 0xa0)]);
      expect(decodeText(row, 1, 1 + value.length)).toBe(value.toString());
    }),
    { seed: 8, numRuns: 5000 },
  );
});

it("tells repeated values from ones that differ in a single byte, at any place and length", () => {
  const columns = [repeatedTextDecoder(), repeatedTextDecoder()];
  const row = Buffer.alloc(140);
  const wrong: string[] = [];
  for (let length = 0; length <= 131; length++) {
    for (let changed = 0; changed <= length; changed++) {
      row.fill("aé")[1 + changed] = 0x7a;
      const expected = row.toString("utf8", 1, 1 + length);
      // Each is read several times, which keeps the columns using the table.
      for (const decode of [...columns, ...columns]) if (decode(row, 1, 1 + length) !== expected) wrong.push(expected);
    }
  }
  expect(wrong).toEqual([]);
});

it("reads a column whose values repeat, stop repeating, and repeat again", async () => {
  const number = "case when n between 1000 and 2000 then n else n % 7 end";
  const text = `select 'Équipe ' || ${number} || ' meets on Mondays' from generate_series(0, 19999) n order by n`;
  const expected = Array.from(
    { length: 20_000 },
    (_, n) => `Équipe ${n >= 1000 && n <= 2000 ? n : n % 7} meets on Mondays`,
  );
  expect(await db().queryAll(text, t.string)).toEqual(expected);
});

it.each([
  ["text", "Équipe 利用者 🙂", "Équipe 利用者 🙂"],
  ["text", "\uFEFFa", "\uFEFFa"],
  ["text", "", ""],
  ["varchar(5)", "é  ", "é  "],
  ["char(4)", "é", "é   "],
  ["name", "利用者", "利用者"],
])("reads the %s %j alike when prepared, in binary, and when not, as text", async (type, given, expected) => {
  const read = (prepare: boolean) =>
    db().with({ prepare }).scalar(`select $1::${type} -- ${prepare}`, [given], t.string);
  expect([await read(true), await read(false)]).toEqual([expected, expected]);
});
