import { ConfigurationError, QueryError, type Session, TransactionError, t } from "rowsplit";
import { describe, expect, it, vi } from "vitest";
import { failure, rejection } from "../../support/failure.js";
import { useRig } from "../pool/support.js";
import { numbersTable } from "../suite/rows.js";

const rig = useRig();
const raise = (code: string) => `do $$ begin raise sqlstate '${code}'; end $$`;
const modeOf = (session: Session) =>
  session.pipeline((p) => ["isolation", "read_only", "deferrable"].map((name) => p.scalar(`show transaction_${name}`)));

it.each(["read uncommitted", "read committed", "repeatable read", "serializable"] as const)(
  "begins a %s transaction, and leaves the connection as it was",
  async (isolation) => {
    const db = rig.open({ maxPoolSize: 1 });
    expect(await db.transaction(modeOf, { isolation, readOnly: true, deferrable: true })).toEqual([
      isolation,
      "on",
      "on",
    ]);
    expect(await db.transaction(modeOf)).toEqual(["read committed", "off", "off"]);
  },
);

it("overrides the server's defaults with false", async () => {
  const db = rig.open({ options: "-c default_transaction_read_only=on -c default_transaction_deferrable=on" });
  await using tx = await db.beginTransaction({ readOnly: false, deferrable: false });
  expect(await modeOf(tx)).toEqual(["read committed", "off", "off"]);
});

it.each([{ isolation: "serializable; select 1" }, { retries: -1 }, { readonly: true }])(
  "refuses %o",
  async (options) => {
    const db = rig.open();
    await rejection(db.transaction(modeOf, options as never), ConfigurationError, Object.keys(options)[0]!);
    expect(db.stats).toMatchObject({ size: 0, connecting: 0 });
  },
);

it("nests by savepoint inside a plain BEGIN", async () => {
  await using connection = await rig.open().checkout();
  await Promise.all([connection.exec("begin"), connection.transaction((tx) => rig.table.add(tx, 1))]);
  expect(await connection.queryAll(`select n from ${rig.table.name}`, t.int)).toEqual([1]);
  await connection.exec("rollback");
  expect(await rig.table.stored()).toEqual([]);
});

it("rejects with the server's error when the commit fails", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const table = await numbersTable(rig.admin, "unique deferrable initially deferred");
  const work = db.transaction((tx) => Promise.all([table.add(tx, 1), table.add(tx, 1)]));
  await failure(db, work, QueryError, "duplicate key");
  expect(await table.stored()).toEqual([]);
});

it("rejects when a statement that the block did not await fails", async () => {
  const db = rig.open({ maxPoolSize: 1 });
  const work = db.transaction((tx) => {
    for (const call of [rig.table.add(tx, 1), tx.exec("select 1 / 0")]) call.catch(() => {});
  });
  expect((await failure(db, work, TransactionError, "division by zero")).committed).toBe(false);
  expect(await rig.table.stored()).toEqual([]);
});

describe("retries", () => {
  it.each([
    ["40001", 2, 3],
    ["40P01", 2, 3],
    ["40001", undefined, 1],
    ["23505", 2, 1],
  ])("on %s with retries: %s run the block %i times", async (code, retries, runs) => {
    const db = rig.open({ maxPoolSize: 1 });
    const block = vi.fn((tx: Session) => rig.table.add(tx, 1).then(() => tx.exec(raise(code))));
    expect((await failure(db, db.transaction(block, { retries }), QueryError)).code).toBe(code);
    expect(block).toHaveBeenCalledTimes(runs);
    expect(await rig.table.stored()).toEqual([]);
  });

  it("let clashing serializable transactions each take effect once", async () => {
    const db = rig.open({ maxPoolSize: 4 });
    const done: number[] = [];
    const next = () =>
      db.transaction(
        async (tx) => {
          const n = await tx.scalar(`select count(*) from ${rig.table.name}, pg_sleep(0.005)`, t.int);
          tx.afterCommit(() => done.push(n));
          await tx.transaction((inner) => rig.table.add(inner, n));
        },
        { isolation: "serializable", retries: 100 },
      );
    await Promise.all(Array.from({ length: 6 }, next));
    expect(await rig.table.stored()).toEqual([0, 1, 2, 3, 4, 5]);
    expect(done.sort()).toEqual([0, 1, 2, 3, 4, 5]);
  });

  it("never repeat a block that has committed", async () => {
    const db = rig.open();
    const work = db.transaction(
      async (tx) => {
        await rig.table.add(tx, 1);
        await tx.commit();
        await db.exec(raise("40001"));
      },
      { retries: 2 },
    );
    await rejection(work, QueryError);
    expect(await rig.table.stored()).toEqual([1]);
  });
});
