import { Column, many, optional, t } from "rowsplit";
import { afterEach, expect, it, vi } from "vitest";
import { useConnection } from "../../support/connection.js";
import { ann, Group, peopleSchema, staff, User, usersAndGroups } from "../../support/people.js";

const db = useConnection(peopleSchema);

afterEach(() => vi.unstubAllGlobals());

it("compiles no new reader for a fresh literal of the same target", async () => {
  const compiled = vi.fn((target: FunctionConstructor, source: string[]) => new target(...source));
  vi.stubGlobal("Function", new Proxy(Function, { construct: compiled }));
  const run = () =>
    db().queryOne(`select u.*, g.* ${usersAndGroups} where u.id = 1`, [User, { group: optional(Group) }]);

  await run();
  await run();
  expect(compiled).toHaveBeenCalled();
  compiled.mockClear();
  for (let i = 0; i < 5; i++) expect(await run()).toStrictEqual([ann, { group: staff }]);
  expect(compiled).not.toHaveBeenCalled();
});

it("keeps different targets of one statement apart", async () => {
  const query = "select g.*, 1 from groups g";
  for (const _use of ["first", "again"]) {
    expect(await db().queryOne(query, [Group, t.int])).toEqual([staff, 1]);
    expect(await db().queryOne(query, [Group, t.bigint])).toEqual([staff, 1n]);
    expect(await db().queryOne(query, [Group, [t.int]])).toEqual([staff, [1]]);
    expect(await db().queryOne(query, [[Group], t.int])).toEqual([[staff], 1]);
    expect(await db().queryOne(query, { a: Group, b: t.int })).toEqual({ a: staff, b: 1 });
    expect(await db().queryOne(query, { b: Group, a: t.int })).toEqual({ b: staff, a: 1 });
    expect(await db().queryOne(query, [Group, many(t.decimal)])).toEqual([staff, ["1"]]);
  }
});

it("keeps classes with one name apart, and custom converters with one base", async () => {
  for (const factor of [2, 3]) {
    const scaled = t.custom(t.int, { decode: (n) => n * factor, encode: (n) => n / factor });
    class Row {
      @Column(scaled) n!: number;
    }
    const [row, value] = await db().queryOne("select 1 as n, 10", [Row, scaled]);
    expect(row).toBeInstanceOf(Row);
    expect([row.n, value]).toEqual([factor, 10 * factor]);
  }
});

it("notices that a target array was changed between calls", async () => {
  const target: (typeof t.int | typeof t.bigint)[] = [t.int];
  expect(await db().queryOne("select 1", target)).toEqual([1]);
  target[0] = t.bigint;
  expect(await db().queryOne("select 1", target)).toEqual([1n]);
});
