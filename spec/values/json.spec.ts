import { ArgumentError, MappingError, optional, QueryError, sql, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { readValue } from "../support/read-value.js";
import { valueTypes } from "../support/value-types.js";

const db = useConnection(valueTypes);

describe.each(["json", "jsonb", "document"])("reading %s", (type) => {
  it.each<[string, unknown]>([
    ['{"a": [1, "é", null]}', { a: [1, "é", null] }],
    ["null", null],
    ['"9007199254740993"', "9007199254740993"],
    ['["a\\"9007199254740993"]', ['a"9007199254740993']],
    ["[9007199254740991, 0.12345678901234568]", [Number.MAX_SAFE_INTEGER, 0.12345678901234568]],
  ])("parses %s", async (text, value) => {
    expect(await readValue(db(), `'${text}'::${type}`, t.json())).toEqual(value);
  });

  it.each(["9007199254740993", '{"ids": [-9007199254740993]}'])("refuses to round %s", async (text) => {
    await failure(db(), readValue(db(), `'${text}'::${type}`, t.json()), MappingError);
  });
});

describe("t.json", () => {
  it("keeps a __proto__ key as data", async () => {
    const value = await readValue(db(), `'{"__proto__": {"admin": true}}'::jsonb`, t.json());
    expect(Object.entries(value as object)).toEqual([["__proto__", { admin: true }]]);
  });

  it("tells JSON null from SQL NULL", async () => {
    const boxed = t.json(z.null().transform(() => "JSON null"));
    expect(await readValue(db(), "array['null'::jsonb, null]", t.array(optional(boxed)))).toEqual(["JSON null", null]);
    await failure(db(), readValue(db(), "null::jsonb", t.json()), MappingError, "NULL");
  });

  it("does not parse text", async () => {
    await failure(db(), readValue(db(), "'{}'::text", t.json()), MappingError, "text");
  });

  it("validates and transforms with zod", async () => {
    const converter = t.json(z.object({ layout: z.object({ width: z.number() }), theme: z.string().default("plain") }));
    expect(await readValue(db(), `'{"layout": {"width": 1}}'::jsonb`, converter)).toEqual({
      layout: { width: 1 },
      theme: "plain",
    });
    await failure(
      db(),
      readValue(db(), `'{"layout": {"width": "wide"}}'::jsonb`, converter),
      MappingError,
      /layout.*width/,
    );
  });

  it("takes any Standard Schema", async () => {
    const schema = {
      "~standard": {
        version: 1 as const,
        vendor: "spec",
        validate: (value: unknown) =>
          Array.isArray(value) ? { value: value.length } : { issues: [{ message: "not a list" }] },
      },
    };
    const length = t.json(schema);
    expect(await readValue(db(), "'[7, 8]'::json", length)).toBe(2);
    await failure(db(), readValue(db(), "'7'::json", length), MappingError, "not a list");
  });

  it("refuses an asynchronous schema", async () => {
    await failure(
      db(),
      readValue(db(), "'1'::json", t.json(z.number().refine(async () => true))),
      MappingError,
      /sync/i,
    );
  });
});

describe("binding to jsonb", () => {
  it.each<[string, unknown, string | null]>([
    ["[]", [], "[]"],
    ["[1, 2]", [1, 2], "[1, 2]"],
    ["an object", { a: { b: null } }, '{"a": {"b": null}}'],
    ["a number", 1.5, "1.5"],
    ["a boolean", false, "false"],
    ["a string, as JSON text", "42", "42"],
    ['sql.json("42")', sql.json("42"), '"42"'],
    ["sql.json(null)", sql.json(null), "null"],
    ["null", null, null],
    ["a nested Date", { at: new Date(0) }, '{"at": "1970-01-01T00:00:00.000Z"}'],
  ])("sends %s", async (_, value, text) => {
    expect(await db().scalar("select $1::jsonb::text", [value], optional(t.string))).toBe(text);
    expect(await db().scalar(sql`select ${value}::document::text`, optional(t.string))).toBe(text);
  });

  it("sends each element of jsonb[] as JSON", async () => {
    const values = [{ a: 1 }, sql.json([1]), sql.json("x"), null];
    expect(await db().queryAll("select unnest($1::jsonb[])::text", [values], optional(t.string))).toEqual([
      '{"a": 1}',
      "[1]",
      '"x"',
      null,
    ]);
  });

  const circular: Record<string, unknown> = {};
  circular.self = circular;

  it.each<[string, unknown]>([
    ["NaN", Number.NaN],
    ["a nested Infinity", { n: [Number.POSITIVE_INFINITY] }],
    ["a Map", new Map([["a", 1]])],
    ["a nested Set", { tags: new Set([1]) }],
    ["a nested invalid Date", { at: new Date(Number.NaN) }],
    ["a cycle", circular],
    ["a function", () => 1],
  ])("refuses %s", async (_, value) => {
    await failure(db(), db().exec("select $1::jsonb", [value]), ArgumentError);
    await failure(db(), (async () => db().exec("select $1::jsonb", [sql.json(value)]))(), ArgumentError);
  });

  it("leaves a string that is not JSON to the server", async () => {
    const error = await failure(db(), db().exec("select $1::jsonb", ["plain words"]), QueryError);
    expect(error.code).toBe("22P02");
  });
});
