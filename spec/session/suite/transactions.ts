import { setTimeout as sleep } from "node:timers/promises";
import { QueryError, Rollback, type Session, TransactionError, t } from "rowsplit";
import { beforeEach, describe, expect, it } from "vitest";
import { failure, rejection } from "../../support/failure.js";
import { collect, type Numbers, numbersTable } from "./rows.js";

/** What holds for an outermost transaction and for a savepoint alike. */
export function describeTransactions(db: () => Session): void {
  describe("a transaction", () => {
    const thrown = new Error("changed my mind");
    let table: Numbers;
    beforeEach(async () => {
      table = await numbersTable(db());
    });

    it("commits and gives the block's value", async () => {
      expect(await db().transaction((tx) => table.add(tx, 1).then(() => "done"))).toBe("done");
      expect(await db().transaction(() => "at once")).toBe("at once");
      expect(await table.stored()).toEqual([1]);
    });

    it.each([
      ["transaction", thrown],
      ["transaction", new Rollback()],
      ["transaction", undefined],
      ["tryTransaction", thrown],
    ] as const)("%s rolls back and rethrows %s", async (method, error) => {
      await expect(db()[method]((tx) => table.add(tx, 1).then(() => Promise.reject(error)))).rejects.toBe(error);
      expect(await table.stored()).toEqual([]);
    });

    it("tryTransaction gives the value, or undefined after a Rollback", async () => {
      expect(await db().tryTransaction((tx) => table.add(tx, 1).then(() => 5))).toBe(5);
      expect(await db().tryTransaction((tx) => table.add(tx, 2).then(() => Promise.reject(new Rollback())))).toBe(
        undefined,
      );
      expect(await table.stored()).toEqual([1]);
    });

    it.each([
      ["commit", [1]],
      ["rollback", []],
    ] as const)("ends early by %s(), and then refuses every use", async (end, stored) => {
      const value = await db().transaction(async (tx) => {
        await table.add(tx, 1);
        await tx[end]();
        await rejection(table.add(tx, 2), TransactionError, "ended");
        await rejection(collect(tx.stream("select 1", t.int)), TransactionError, "ended");
        await rejection(tx.beginTransaction(), TransactionError, "ended");
        await rejection(tx.commit(), TransactionError, "ended");
        await rejection(tx.rollback(), TransactionError, "ended");
        expect(() => tx.afterCommit(() => {})).toThrow(TransactionError);
        return "early";
      });
      expect([value, await table.stored()]).toEqual(["early", stored]);
    });

    it("has a form with no block, which disposal rolls back unless it has ended", async () => {
      for (const n of [1, 2]) {
        const tx = await db().beginTransaction();
        await table.add(tx, n);
        if (n === 2) await tx.commit();
        await tx[Symbol.asyncDispose]();
      }
      expect(await table.stored()).toEqual([2]);
    });

    it("nests to any depth, and undoes only the levels that roll back", async () => {
      const descend = (parent: Session, depth: number): Promise<unknown> =>
        parent.tryTransaction(async (tx) => {
          await table.add(tx, depth);
          if (depth < 20) await descend(tx, depth + 1);
          if (depth === 4) throw new Rollback();
          await table.add(tx, -depth);
        });
      await descend(db(), 1);
      expect(await table.stored()).toEqual([-3, -2, -1, 1, 2, 3]);
    });

    it("goes on after a server error in a nested transaction", async () => {
      await db().transaction(async (tx) => {
        await table.add(tx, 1);
        const nested = tx.transaction((inner) => table.add(inner, 2).then(() => inner.exec("select 1 / 0")));
        await rejection(nested, QueryError, "division by zero");
        await tx.transaction((inner) => table.add(inner, 3));
      });
      expect(await table.stored()).toEqual([1, 3]);
    });

    it("rejects, with the cause, when the block catches a server error and returns", async () => {
      let caught: unknown;
      const work = db().transaction(async (tx) => {
        await table.add(tx, 1);
        caught = await rejection(tx.exec("select 1 / 0"), QueryError);
        await rejection(table.add(tx, 2), QueryError, "aborted");
      });
      expect((await failure(db(), work, TransactionError, "division by zero")).cause).toBe(caught);
      expect(await table.stored()).toEqual([]);
    });

    it("rejects a sibling insert that comes after the block has thrown", async () => {
      let sibling!: Promise<unknown>;
      const work = db().transaction((tx) => {
        sibling = rejection(
          sleep(20).then(() => table.add(tx, 1)),
          TransactionError,
        );
        return Promise.all([sibling, Promise.reject(thrown)]);
      });
      await expect(work).rejects.toBe(thrown);
      await sibling;
      expect(await table.stored()).toEqual([]);
    });

    it("ends after the statements that the block did not await", async () => {
      const writes: Promise<unknown>[] = [];
      await db().transaction((tx) => void writes.push(table.add(tx, 1), table.add(tx, 2)));
      await db().tryTransaction((tx) => {
        writes.push(tx.exec(`insert into ${table.name} select $1::int`, [3]));
        throw new Rollback();
      });
      await Promise.all(writes);
      expect(await table.stored()).toEqual([1, 2]);
    });

    it("refuses a second child, and its own use, while a child is open", async () => {
      await db().transaction(async (tx) => {
        const [child] = await Promise.all([
          tx.beginTransaction(),
          rejection(tx.beginTransaction(), TransactionError, "two"),
        ]);
        await rejection(table.add(tx, 1), TransactionError, "open");
        await rejection(tx.commit(), TransactionError, "open");
        await table.add(child, 2);
        await child.commit();
        await table.add(tx, 3);
      });
      expect(await table.stored()).toEqual([2, 3]);
    });

    it("rolls back when the block returns with a child open", async () => {
      let child!: Session;
      const work = db().transaction(async (tx) => {
        await table.add(tx, 1);
        child = await tx.beginTransaction();
      });
      await failure(db(), work, TransactionError, "nested");
      await rejection(table.add(child, 2), TransactionError);
      expect(await table.stored()).toEqual([]);
    });

    it("refuses plain transaction control, and options on a nested level", async () => {
      await db().transaction(async (tx) => {
        for (const text of ["begin", "commit", "rollback"]) await rejection(tx.exec(text), TransactionError);
        await rejection(tx.script("select 1; commit"), TransactionError);
        await rejection(tx.beginTransaction({ readOnly: true }), TransactionError, "options");
        await table.add(tx, 1);
      });
      expect(await table.stored()).toEqual([1]);
    });
  });
}
