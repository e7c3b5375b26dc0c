import { Entity, MappingError, many, optional, PrimaryKey, type Target, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";
import { Group, peopleSchema, staff } from "../../support/people.js";

const db = useConnection(peopleSchema);

@Entity({ strict: false })
class Loose {
  @PrimaryKey() id!: number;
}

const range = { max: t.int, min: t.int };
type Case = [string, string, Target, unknown];

async function reads(_: string, query: string, target: Target, row: unknown): Promise<void> {
  expect(await db().queryOne(query, target)).toEqual(row);
}

describe("keys that name the columns get them", () => {
  it.each<Case>([
    ["two values", "select 1 as min, 9 as max", range, { min: 1, max: 9 }],
    [
      "three types",
      "select 1 as a, 'x' as b, true as c",
      { c: t.boolean, a: t.int, b: t.string },
      { a: 1, b: "x", c: true },
    ],
    [
      "other spellings",
      'select 1 as min_age, 2 as maxAge, 3 as "midAge"',
      { midAge: t.int, minAge: t.int, maxAge: t.int },
      { minAge: 1, maxAge: 2, midAge: 3 },
    ],
    ["a key's own spelling first", 'select 1 as a_b, 2 as "aB"', { aB: t.int, a_b: t.int }, { a_b: 1, aB: 2 }],
    ["integer keys", 'select 1 as "2025", 2 as "2024"', { 2025: t.int, 2024: t.int }, { 2025: 1, 2024: 2 }],
    [
      "an optional value",
      "select null::int as min, 9 as max",
      { max: t.int, min: optional(t.int) },
      { min: null, max: 9 },
    ],
    ["an optional object", "select 1 as min, 9 as max", optional(range), { min: 1, max: 9 }],
    ["beside a key that names none", "select 1 as min, 9 as max, 5", { ...range, n: t.int }, { min: 1, max: 9, n: 5 }],
    [
      "two objects alike",
      "select 1 as min, 9 as max, 2 as min, 8 as max",
      { a: range, b: range },
      { a: { min: 1, max: 9 }, b: { min: 2, max: 8 } },
    ],
    ["across objects", "select 5 as n, 1 as min, 9 as max", { range, n: t.int }, { range: { min: 1, max: 9 }, n: 5 }],
    ["in a tuple", "select 5, 1 as min, 9 as max", [t.int, range], [5, { min: 1, max: 9 }]],
    [
      "around a class",
      "select 1 as min, g.*, 9 as max from groups g",
      { max: t.int, group: Group, min: t.int },
      { min: 1, group: staff, max: 9 },
    ],
    [
      "on the other side of a class",
      "select 5 as n, g.* from groups g",
      { group: Group, n: t.int },
      { group: staff, n: 5 },
    ],
    ["not a non-strict class", "select 5 as n, 1 as id, 2 as x", { it: Loose, n: t.int }, { it: { id: 1 }, n: 5 }],
    [
      "inside many()",
      "select g.*, n as min, n * 9 as max from groups g, generate_series(1, 2) n",
      [Group, many(range)],
      [staff, [1, 2].map((n) => ({ min: n, max: n * 9 }))],
    ],
    ["of many()", "select 7 as id, generate_series(1, 2) as ns", { ns: many(t.int), id: t.int }, { id: 7, ns: [1, 2] }],
  ])("%s", reads);

  it("in read(), which goes on after them", async () => {
    const result = await db().query("select 0, 1 as min, 9 as max, 5");
    result.next();
    expect([result.read(t.int), result.read(range), result.read(t.int)]).toEqual([0, { min: 1, max: 9 }, 5]);
  });
});

describe("position decides", () => {
  it.each<Case>([
    ["when no key names a column", "select 1 as min, 9 as max", { low: t.int, high: t.int }, { low: 1, high: 9 }],
    ["when a name comes twice", "select 1 as id, 2 as id", { groupId: t.int, id: t.int }, { groupId: 1, id: 2 }],
    [
      "when a key names a field",
      "select g.*, 'x' from groups g",
      { group: Group, name: t.string },
      { group: staff, name: "x" },
    ],
    [
      "when a key names a column that a class skips in its table",
      "select g.*, upper(name) from groups g",
      { group: Loose, name: t.string },
      { group: { id: 10 }, name: "STAFF" },
    ],
    [
      "when a key names a column of an unrelated object",
      "select 1 as name, 2 as title",
      { a: { login: t.int }, b: { name: t.int } },
      { a: { login: 1 }, b: { name: 2 } },
    ],
  ])("%s", reads);
});

it.each<[string, Target]>([
  ["select 1 as min, 9 as top", range],
  ["select 1 as low, 9 as max", { max: t.int, min: optional(t.int) }],
  ["select 1 as name, 2", { name: t.int, 2024: t.int }],
  ["select 5 as n, 1, 9", { range, n: t.int }],
  ["select 1 as min, 5", { n: t.int, inner: { min: t.int } }],
  ["select 1 as id, 2 as n, 3 as id", { id: t.int, items: many({ id: t.int, n: t.int }) }],
  ["select 5 as n, 1 as id, 2, 3 as x", { it: Loose, n: t.int, m: t.int }],
])("refuses %s when a column has only a neighbour's name", async (query, target) => {
  await failure(db(), db().queryAll(`${query} limit 0`, target), MappingError, "by position", "AS");
});
