import fc from "fast-check";
import { t } from "rowsplit";
import { expect, it } from "vitest";
import { extraMicros } from "../../../src/values/formats/exact-date.js";
import { intDecoder } from "../../../src/values/formats/numbers.js";
import { scalarType } from "../../../src/values/formats/pg-type.js";
import { timestampDecoder } from "../../../src/values/formats/times.js";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";

const db = useConnectionTo(useDatabase());

/** A value as the server writes it in text, and in binary. */
const FORMS = [t.bytes, t.bytes] as const;
const microsOf = (date: Date): bigint => BigInt(date.getTime()) * 1000n + BigInt(extraMicros(date));
const YEAR = 31_556_952_000_000n;

it.each([
  ["timestamptz", "UTC"],
  ["timestamptz", "Asia/Kolkata"],
  ["timestamptz", "America/St_Johns"],
  ["timestamptz", "Europe/Amsterdam"],
  ["timestamp", "UTC"],
])("reads a %s in %s to the same microsecond from text and from binary", async (type, zone) => {
  const within = (from: bigint, to: bigint) => fc.bigInt(from * YEAR, to * YEAR);
  const time = fc
    .tuple(fc.oneof(within(-100n, 100n), within(-6000n, 12_000n), within(0n, 270_000n)), fc.nat(7))
    .map(([micros, zeros]) => micros - (micros % 10n ** BigInt(zeros)));
  const times = fc.sample(time, { seed: 15, numRuns: 500 });
  const [, rows] = await db().pipeline((p) => [
    p.exec(`set local timezone = '${zone}'`),
    p.queryAll(
      `select convert_to(at::text, 'utf8'), ${type}_send(at) from unnest($1::int8[]) with ordinality as given (micros, n),
        lateral (select timestamp 'epoch' + (micros / 86400000000 || ' days ' || micros % 86400000000 || ' us')::interval) as utc (plain),
        lateral (select ${type === "timestamp" ? "plain" : "plain at time zone 'UTC'"}) as made (at) order by n`,
      [times],
      FORMS,
    ),
  ]);
  for (const binary of [false, true]) {
    const decode = timestampDecoder(scalarType(type, "timestamp"), binary)!;
    const cells = rows.map((forms) => forms[binary ? 1 : 0]);
    expect(cells.map((cell) => microsOf(decode(cell, 0, cell.length)))).toEqual(times);
  }
});

it.each([
  ["int2", -(2 ** 15), 2 ** 15 - 1],
  ["int4", -(2 ** 31), 2 ** 31 - 1],
  ["oid", 0, 2 ** 32 - 1],
  ["int8", Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
] as const)("reads the same %s from text and from binary", async (type, min, max) => {
  const numbers = [
    min,
    0,
    max,
    ...fc.sample(fc.bigInt(BigInt(min), BigInt(max)), { seed: 15, numRuns: 300 }).map(Number),
  ];
  const rows = await db().queryAll(
    `select convert_to(value::text, 'utf8'), ${type}send(value) from unnest($1::${type}[]) value`,
    [numbers],
    FORMS,
  );
  for (const binary of [false, true]) {
    const decode = intDecoder(scalarType(type, type), binary)!;
    const cells = rows.map((forms) => forms[binary ? 1 : 0]);
    expect(cells.map((cell) => decode(cell, 0, cell.length))).toEqual(numbers);
  }
});
