import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { ArgumentError, MappingError, many, optional, QueryError, type Session, sql, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { expectAnswers, failure } from "../../support/failure.js";
import { ann, Group, staff, User } from "../../support/people.js";
import { uniqueName } from "../../support/scratch-table.js";
import { collect, numbersTable } from "./rows.js";
import { contained, type Traits } from "./traits.js";

const series = "select generate_series(1, $1::int)";
const oneTo = (length: number) => Array.from({ length }, (_, i) => i + 1);

export function describeStreams(db: () => Session, traits: Traits): void {
  describe("a stream", () => {
    it.each([0, 1, 8, 9, 40, 6000])("gives all of %i rows in order", async (length) => {
      expect(await collect(db().stream(series, [length], t.int))).toEqual(oneTo(length));
      await expectAnswers(db());
    });

    it("takes text, a fragment or names", async () => {
      expect(await collect(db().stream("select 7", t.int))).toEqual([7]);
      expect(await collect(db().stream(sql`select ${7}::int`, t.int))).toEqual([7]);
      expect(await collect(db().stream("select $n::int", { n: 7 }, t.int))).toEqual([7]);
    });

    it("splits rows into instances", async () => {
      const query = `select 1 as id, 'ann' as name, 10 as group_id, null::int as manager_id,
        10 as id, 'staff' as name, null as note from generate_series(1, 50)`;
      expect(await collect(db().stream(query, [User, optional(Group)]))).toStrictEqual(Array(50).fill([ann, staff]));
    });

    it("has the server make rows only as they are read", async () => {
      const sequence = uniqueName();
      await db().exec(`create sequence ${sequence}`);
      for await (const n of db().stream(`select nextval('${sequence}'), generate_series(1, 1000000)`, [t.int, t.int])) {
        if (n[1] < 3000) continue;
        await sleep(30);
        break;
      }
      expect(await db().scalar(`select last_value from ${sequence}`, t.int)).toBeLessThan(10_000);
    });

    it("runs nothing until it is read", async () => {
      const table = await numbersTable(db());
      await db().stream(`insert into ${table.name} values (1) returning n`, t.int).return();
      expect(await table.stored()).toEqual([]);
    });

    it("keeps what its statement wrote when it is left early", async () => {
      const table = await numbersTable(db());
      for await (const _ of db().stream(`insert into ${table.name} ${series} returning n`, [100], t.int)) break;
      expect(await table.stored()).toEqual(oneTo(100));
    });

    it("lets a transaction run statements and other streams inside the loop", async () => {
      const table = await numbersTable(db());
      await db().transaction(async (tx) => {
        for await (const n of tx.stream(series, [12], t.int)) {
          await table.add(tx, (await collect(tx.stream(series, [n], t.int))).length);
        }
      });
      expect(await table.stored()).toEqual(oneTo(12));
    });

    it("lets a transaction nest another inside the loop", async () => {
      const table = await numbersTable(db());
      await db().transaction(async (tx) => {
        for await (const n of tx.stream(series, [45], t.int)) await tx.transaction((inner) => table.add(inner, n));
      });
      expect(await table.stored()).toEqual(oneTo(45));
    });

    it("gives the rows before a server error, and then the error", async () => {
      const rows: number[] = [];
      const text = "select n + 0 / (21 - n) from generate_series(1, 30) n";
      const reading = contained(db(), traits, (session) => collect(session.stream(text, t.int), rows));
      expect(await failure(db(), reading, QueryError)).toMatchObject({ code: "22012", sql: text });
      expect(rows).toEqual(oneTo(20));
    });

    it("gives the rows before one that fails to map, and names that row", async () => {
      const rows: number[] = [];
      const stream = db().stream("select nullif(n, 21) from generate_series(1, 30) n", t.int);
      await failure(db(), collect(stream, rows), MappingError, /row 21\b/i);
      expect(rows).toEqual(oneTo(20));
    });

    it("refuses many(), a wrong target with no rows, and a wrong argument", async () => {
      await failure(db(), collect(db().stream("select 1", [User, many(Group)])), MappingError, "many()");
      await failure(db(), collect(db().stream(series, [0], User)), MappingError);
      await failure(db(), collect(db().stream(series, [undefined], t.int)), ArgumentError);
    });
  });

  describe("queryEach", () => {
    it("waits for its function before the next row", async () => {
      const log: number[] = [];
      await db().queryEach(series, [20], t.int, async (n) => {
        log.push(n);
        await setImmediate();
        log.push(-n);
      });
      expect(log).toEqual(oneTo(20).flatMap((n) => [n, -n]));
    });

    it("stops at what its function throws", async () => {
      const thrown = new Error("enough");
      const seen: number[] = [];
      const each = db().queryEach("select generate_series(1, 100000)", t.int, (n) => {
        if (seen.push(n) === 3) throw thrown;
      });
      await expect(each).rejects.toBe(thrown);
      expect(seen).toEqual([1, 2, 3]);
      await expectAnswers(db());
    });

    it("refuses a call with no function", async () => {
      await failure(db(), db().queryEach("select 1", t.int, undefined as never), ArgumentError, "function");
    });
  });
}
