import fc from "fast-check";
import { t } from "rowsplit";
import { expect, it } from "vitest";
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
