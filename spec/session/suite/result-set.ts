import {
  Column,
  MappingError,
  many,
  NoResultsError,
  optional,
  PrimaryKey,
  RowsplitError,
  type Session,
  TooManyResultsError,
  t,
} from "rowsplit";
import { describe, expect, it } from "vitest";
import { expectAnswers } from "../../support/failure.js";

class Item {
  @PrimaryKey() id!: number;
  @Column() name!: string;
}

const items = "select n as id, 'item ' || n as name from generate_series(1, $1::int) n";
const item = (id: number) => ({ id, name: `item ${id}` });

export function describeResultSet(db: () => Session): void {
  describe("a result set", () => {
    it("names its columns even with no rows", async () => {
      const result = await db().query(items, [0]);
      expect(result.columns.map(({ name }) => name)).toEqual(["id", "name"]);
      expect(result.next()).toBe(false);
    });

    it("reads target after target along each row", async () => {
      const result = await db().query(
        `select a.*, a.id * 10, b.* from (${items}) a left join (${items}) b on b.id = a.id + 1 order by 1`,
        [2],
      );
      const rows = [];
      while (result.next()) rows.push([result.read(Item), result.read(t.int), result.read(optional(Item))]);
      expect(rows).toEqual([
        [item(1), 10, item(2)],
        [item(2), 20, null],
      ]);
      expect(result.next()).toBe(false);
    });

    it("starts each row at its first column", async () => {
      const result = await db().query(items, [2]);
      expect([result.next(), result.read(t.int), result.next(), result.read([t.int, t.string])]).toEqual([
        true,
        1,
        true,
        [2, "item 2"],
      ]);
    });

    it("readAll and readOne take the remaining rows", async () => {
      const [all, one] = await Promise.all([db().query(items, [3]), db().query(items, [2])]);
      for (const result of [all, one]) {
        result.next();
        result.read(Item);
      }
      expect(all.readAll(Item)).toEqual([item(2), item(3)]);
      expect(all.readAll(Item)).toEqual([]);
      expect(one.readOne(Item)).toEqual(item(2));
    });

    it("folds in readAll", async () => {
      const result = await db().query(`select *, generate_series(1, 2) from (${items}) i`, [1]);
      expect(result.readAll([Item, many(t.int)])).toEqual([[item(1), [1, 2]]]);
    });

    it("gives a scalar, with a target or without", async () => {
      expect((await db().query(items, [2])).scalar(t.bigint)).toBe(1n);
      expect((await db().query(items, [2])).scalar()).toBe(1);
    });

    it("outlives later queries", async () => {
      const result = await db().query(items, [2]);
      await db().exec(items, [20_000]);
      expect(result.readAll(Item)).toEqual([item(1), item(2)]);
    });

    it.each([
      [0, NoResultsError],
      [2, TooManyResultsError],
    ])("readOne refuses %i rows", async (count, kind) => {
      const result = await db().query(items, [count]);
      expect(() => result.readOne(Item)).toThrow(kind);
      await expectAnswers(db());
    });

    it("refuses to read before the first row, past the last column or after the last row", async () => {
      const result = await db().query(items, [1]);
      expect(() => result.read(Item)).toThrow("next()");
      result.next();
      expect(() => result.read(t.boolean)).toThrow(MappingError);
      expect(result.read(Item)).toEqual(item(1));
      expect(() => result.read(t.int)).toThrow(MappingError);
      result.next();
      expect(() => result.read(Item)).toThrow(RowsplitError);
      await expectAnswers(db());
    });
  });
}
