import { ConnectionError, connect, type Session, t } from "rowsplit";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { createDatabase, useDatabase } from "../../support/database.js";
import { rejection } from "../../support/failure.js";
import { readValue } from "../../support/read-value.js";
import { valueTypes } from "../../support/value-types.js";

const database = useDatabase(valueTypes);
const db = useConnectionTo(database);
const instant = new Date("2024-03-01T23:30:00.123Z");

const values: [type: string, literal: string, value: unknown][] = [
  ["date", "2024-03-01", "2024-03-01"],
  ["timestamp", "2024-03-01 23:30:00.123", instant],
  ["timestamp", "2024-03-10 02:30", new Date("2024-03-10T02:30:00Z")],
  ["timestamptz", "2024-03-01 23:30:00.123+00", instant],
  ["timestamptz", "1800-01-02 00:00+00", new Date("1800-01-02T00:00:00Z")],
  ["date[]", "{2024-03-01}", ["2024-03-01"]],
  ["timestamptz[]", '{"2024-03-01 23:30:00.123+00"}', [instant]],
  ["moment[]", '{"2024-03-01 23:30:00.123+00"}', [instant]],
  ["bytea", "\\x005c41ff", Buffer.from([0, 92, 65, 255])],
  ["bytea[]", '{"\\\\x005c41ff"}', [Buffer.from([0, 92, 65, 255])]],
  ["float8", "0.30000000000000004", 0.1 + 0.2],
  ["float4", "1.2345678", 1.2345678],
  ["text", "café", "café"],
  ["text[]", "{café}", ["café"]],
];

async function expectSameValues(session: Session): Promise<void> {
  for (const [type, literal, value] of values) {
    const expression = `$$${literal}$$::${type}`;
    expect.soft(await readValue(session, expression).catch(String), expression).toStrictEqual(value);
    expect
      .soft(await session.scalar(`select ${expression} = $1`, [value], t.boolean), `binding ${expression}`)
      .toBe(true);
  }
  expect(await session.scalar("select $1::date = '2024-03-01'", [instant], t.boolean)).toBe(true);
  expect(await session.scalar("select date '2024-03-01'", t.timestamp)).toEqual(new Date("2024-03-01T00:00:00Z"));
  expect(await session.scalar("select $1::timestamptz", [instant], t.isoTimestamp)).toBe("2024-03-01T23:30:00.123000Z");
}

afterEach(() => vi.unstubAllEnvs());

it.each([
  ["UTC", 0],
  ["Asia/Tokyo", -540],
  ["America/Denver", 420],
])("values are the same in a process under TZ=%s", async (zone, offset) => {
  vi.stubEnv("TZ", zone);
  expect(instant.getTimezoneOffset()).toBe(offset);
  await expectSameValues(db());
});

describe.each([
  ["TimeZone", "Asia/Kathmandu"],
  ["TimeZone", "America/St_Johns"],
  ["DateStyle", "SQL,DMY"],
  ["DateStyle", "German"],
  ["DateStyle", "Postgres,MDY"],
  ["bytea_output", "escape"],
  ["extra_float_digits", "0"],
  ["standard_conforming_strings", "off"],
])("values are the same under %s = %s", (setting, value) => {
  it("set when connecting", async () => {
    const url = new URL(database.url);
    url.searchParams.set("options", `-c ${setting}=${value}`);
    await using connection = await connect(url.href);
    await expectSameValues(connection);
  });

  it("set later", async () => {
    await db().exec("select set_config($1, $2, false)", [setting, value]);
    await expectSameValues(db());
  });
});

it.each(["LATIN1", "WIN1252", "SQL_ASCII"])("values are the same in a %s database", async (encoding) => {
  const encoded = await createDatabase(valueTypes, `encoding '${encoding}' locale 'C' template template0`);
  onTestFinished(() => encoded.drop());
  await using connection = await connect(encoded.url);
  expect(await connection.scalar("show server_encoding", t.string)).toBe(encoding);
  expect(await connection.scalar("select octet_length($1::text)", ["é"], t.int)).toBe(encoding === "SQL_ASCII" ? 2 : 1);
  await expectSameValues(connection);
});

it("closes the connection rather than misread text when client_encoding changes", async () => {
  const change = db().exec("set client_encoding = 'LATIN1'");
  const behind = db().scalar("select chr(233)", t.string);
  await Promise.allSettled([change, behind]);
  await rejection(behind, ConnectionError, "client_encoding");
  await rejection(db().scalar("select 1"), ConnectionError);
});
