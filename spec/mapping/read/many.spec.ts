import { Column, MappingError, many, optional, PrimaryKey, RowsplitError, TooManyResultsError, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";

const db = useConnection();

class A {
  @PrimaryKey() a!: number;
}
class B {
  @PrimaryKey() b!: number;
}
class C {
  @PrimaryKey() c!: number;
}
class Keyless {
  @Column() b!: number;
}

const pairs = (rows: string) => `select * from (values ${rows}) v (a, b)`;
const triples = (rows: string) => `select * from (values ${rows}) v (a, b, c)`;

it.each([
  [
    "adjacent rows",
    "(1, 1), (1, 2), (2, 3)",
    [
      [1, [1, 2]],
      [2, [3]],
    ],
  ],
  [
    "scattered rows, in first-seen order",
    "(2, 9), (1, 5), (2, 3), (1, 7)",
    [
      [2, [9, 3]],
      [1, [5, 7]],
    ],
  ],
  ["a repeated child once", "(1, 1), (1, 2), (1, 1)", [[1, [1, 2]]]],
  [
    "a child under each of its parents",
    "(1, 5), (2, 5)",
    [
      [1, [5]],
      [2, [5]],
    ],
  ],
  [
    "an unmatched join to an empty list",
    "(1, null), (2, 3), (3, null)",
    [
      [1, []],
      [2, [3]],
      [3, []],
    ],
  ],
])("folds %s", async (_, rows, expected) => {
  const folded = await db().queryAll(pairs(rows), [A, many(B)]);
  expect(folded.map(([parent, children]) => [parent.a, children.map((child) => child.b)])).toEqual(expected);
  expect(folded[0]?.[0]).toBeInstanceOf(A);
  expect(folded.flatMap(([, children]) => children)[0]).toBeInstanceOf(B);
});

it("folds two levels", async () => {
  const query = triples("(1, 1, 1), (2, null, null), (1, 2, null), (1, 1, 2), (3, 1, 3)");
  expect(await db().queryAll(query, [A, many([B, many(C)])])).toEqual([
    [
      { a: 1 },
      [
        [{ b: 1 }, [{ c: 1 }, { c: 2 }]],
        [{ b: 2 }, []],
      ],
    ],
    [{ a: 2 }, []],
    [{ a: 3 }, [[{ b: 1 }, [{ c: 3 }]]]],
  ]);
});

it("undoes the cross product of two lists", async () => {
  const query = triples("(1, 1, 1), (1, 1, 2), (1, 2, 1), (1, 2, 2)");
  expect(await db().queryAll(query, { one: A, bs: many(B), cs: many(C) })).toEqual([
    { one: { a: 1 }, bs: [{ b: 1 }, { b: 2 }], cs: [{ c: 1 }, { c: 2 }] },
  ]);
});

it("keeps an optional member beside the parent", async () => {
  const query = triples("(1, null, 1), (1, null, 2), (2, 7, 3)");
  expect(await db().queryAll(query, [A, optional(B), many(C)])).toEqual([
    [{ a: 1 }, null, [{ c: 1 }, { c: 2 }]],
    [{ a: 2 }, { b: 7 }, [{ c: 3 }]],
  ]);
});

it("keeps composite keys apart whose parts join to the same text", async () => {
  class Pair {
    @PrimaryKey() a!: string;
    @PrimaryKey() b!: string;
  }
  const query = triples("('1', '23', 1), ('12', '3', 2), ('1,', '2', 3), ('1', ',2', 4), ('1', '23', 5)");
  const folded = await db().queryAll(query, [Pair, many(C)]);
  expect(folded.map(([, children]) => children.map(({ c }) => c))).toEqual([[1, 5], [2], [3], [4]]);
});

it.each([
  ["bytea", "'\\xfe'", "'\\xff'"],
  ["timestamptz", "'2024-03-01 10:00:00.001+00'", "'2024-03-01 10:00:00.002+00'"],
  ["uuid", "'00000000-0000-0000-0000-0000000000fe'", "'00000000-0000-0000-0000-0000000000ff'"],
  ["int8", "4294967297", "1"],
  ["int[]", "'{1,23}'", "'{12,3}'"],
])("compares %s keys by value", async (type, first, second) => {
  class Parent {
    @PrimaryKey() a!: string;
  }
  const query = pairs(`(${first}::${type}, 1), (${second}, 2), (${first}, 3)`);
  for (const _use of ["first", "prepared"]) {
    const folded = await db().queryAll(query, [Parent, many(B)]);
    expect(folded.map(([, children]) => children.map(({ b }) => b))).toEqual([[1, 3], [2]]);
  }
});

it("gives one item per row of a child with no key", async () => {
  const query = pairs("(1, 5), (1, 5), (2, null)");
  expect(await db().queryAll(query, [A, many(Keyless)])).toEqual([
    [{ a: 1 }, [{ b: 5 }, { b: 5 }]],
    [{ a: 2 }, []],
  ]);
  expect(await db().queryAll(query, [A, many(t.int)])).toEqual([
    [{ a: 1 }, [5, 5]],
    [{ a: 2 }, []],
  ]);
});

it("refuses a child with no key beside another list", async () => {
  await failure(
    db(),
    db().queryAll(triples("(1, 1, 1)"), [A, many(Keyless), many(C)]),
    MappingError,
    "Keyless",
    /key/i,
  );
});

it("refuses a parent with no key", async () => {
  await failure(db(), db().queryAll("select 1 as b, 2 as c", [Keyless, many(C)]), MappingError, /key/i);
});

it("refuses a list with no parent", async () => {
  await failure(db(), db().queryAll("select 1 as b", many(B) as never), RowsplitError, "many");
});

it("counts folded rows in queryOne and queryOptional", async () => {
  const folded = [{ a: 1 }, [{ b: 1 }, { b: 2 }]];
  expect(await db().queryOne(pairs("(1, 1), (1, 2)"), [A, many(B)])).toEqual(folded);
  expect(await db().queryOptional(pairs("(1, 1), (1, 2)"), [A, many(B)])).toEqual(folded);
  await failure(db(), db().queryOne(pairs("(1, 1), (2, 2)"), [A, many(B)]), TooManyResultsError);
});

it("carries nothing from one result to the next", async () => {
  const query = "select 1 as a, $1::int as b";
  expect(await Promise.all([1, 2].map((b) => db().queryAll(query, [b], [A, many(B)])))).toEqual([
    [[{ a: 1 }, [{ b: 1 }]]],
    [[{ a: 1 }, [{ b: 2 }]]],
  ]);
});
