import { Rollback, TransactionError } from "rowsplit";
import { expect, it, vi } from "vitest";
import { rejection } from "../../support/failure.js";
import { useRig } from "../pool/support.js";

const rig = useRig();

it("runs in order, awaited, after the outermost commit has freed the connection", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const log: unknown[] = [];
  await db.transaction(async (tx) => {
    tx.afterCommit(async () => log.push(await db.scalar("select 'first'"), await rig.table.stored()));
    await tx.transaction((inner) => inner.afterCommit(() => log.push("nested")));
    tx.afterCommit(() => log.push("last"));
    await rig.table.add(tx, 1);
    expect(log).toEqual([]);
  });
  expect(log).toEqual(["first", [1], "nested", "last"]);
});

it.each(["inner", "middle", "outer"])("does not run when the %s level rolls back", async (failing) => {
  const after = vi.fn();
  const end = (level: string) => (level === failing ? Promise.reject(new Rollback()) : undefined);
  await rig.open().tryTransaction(async (outer) => {
    await outer.tryTransaction(async (middle) => {
      await middle.tryTransaction((inner) => {
        inner.afterCommit(after);
        return end("inner");
      });
      return end("middle");
    });
    return end("outer");
  });
  expect(after).not.toHaveBeenCalled();
});

it("says that the transaction committed when one throws, and runs the others once", async () => {
  const cause = new Error("no mail today");
  const after = vi.fn();
  const work = rig.open().transaction(
    (tx) => {
      tx.afterCommit(() => Promise.reject(cause));
      tx.afterCommit(after);
      return rig.table.add(tx, 1);
    },
    { retries: 2 },
  );
  expect(await rejection(work, TransactionError, "no mail today")).toMatchObject({ committed: true, cause });
  expect(after).toHaveBeenCalledOnce();
  expect(await rig.table.stored()).toEqual([1]);
});

it("does not pass off a Rollback after an early commit as a rollback", async () => {
  const work = rig.open().tryTransaction((tx) => tx.commit().then(() => Promise.reject(new Rollback())));
  expect((await rejection(work, TransactionError)).committed).toBe(true);
});
