import {
  ArgumentError,
  ConnectionError,
  ConstraintError,
  type Database,
  open,
  QueryError,
  type Session,
  sql,
  TransactionError,
  t,
} from "rowsplit";
import { from } from "rowsplit/model";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { findPgpool } from "../../fixtures/pgpool.js";
import { idsOf, User } from "../model/shop/index.js";
import { shopSchema } from "../model/shop/schema.js";
import { describeSession } from "../session/suite/index.js";
import { collect, numbersTable } from "../session/suite/rows.js";
import { inDatabase } from "../support/database.js";
import { failure, rejection } from "../support/failure.js";
import { openForTest } from "../support/pool.js";
import { skipByLimits } from "./limits.js";
import { describeModels } from "./model-suites.js";
import { useReplicas } from "./replicas.js";

describe.skipIf(!findPgpool())("through Pgpool-II", () => {
  const replicas = useReplicas();
  let url: string;
  beforeAll(async () => {
    url = await replicas.site(shopSchema);
  });

  skipByLimits(
    {
      dropsCommitErrors: {
        reason: "on a connection that it balances, Pgpool drops the error of an implicit commit",
        tests: ["gave its rows and then failed to commit", "when a deferred constraint fails at the commit"],
      },
    },
    // Pgpool sleeps for a second after it passes a cancel request to each server.
    ["stops a stream at its timeout", "stops a statement in a transaction at its timeout"],
  );

  /** Fails the enclosing block if tests ran in it, and by Pgpool's count the standby served none of their reads. */
  function expectStandbyToRead(): void {
    beforeAll(async () => {
      const before = await replicas.standbyReads();
      return async () => expect(await replicas.standbyReads()).toBeGreaterThan(before);
    });
  }

  describe("a pool", () => {
    expectStandbyToRead();
    let db: Database;
    beforeAll(() => {
      db = open(url, { maxPoolSize: 4 });
    });
    afterAll(() => db.close());
    describeSession(() => db);
  });

  describe("the models", () => {
    expectStandbyToRead();
    describeModels("pgpool", replicas.site);
  });

  it("has the standby serve reads, until the connection writes", async () => {
    const db = openForTest(url, { maxPoolSize: 1 });
    const port = "select inet_server_port()";
    const { standby, primary } = replicas;
    expect(await db.scalar(port, t.int)).toBe(standby.port);
    expect(await db.pipeline((p) => [p.scalar(port, t.int)])).toEqual([standby.port]);
    expect(await collect(db.stream(port, t.int))).toEqual([standby.port]);
    expect(await db.transaction((tx) => tx.scalar(port, t.int))).toBe(standby.port);
    const found = await from(User).where(sql`inet_server_port() = ${standby.port}`).orderBy("id").all(db);
    expect(idsOf(found)).toEqual([1, 2, 3, 4]);

    await db.exec("update notes set user_id = user_id");
    expect(await db.scalar(`${port} as after_a_write`, t.int)).toBe(primary.port);
  });

  it("gives an error, and stores nothing, when a block is abandoned", async () => {
    const db = openForTest(url);
    const table = await numbersTable(db);
    const block = db.pipeline((p) => [p.exec(`insert into ${table.name} values (1)`), p.exec("select $1::int", [{}])]);
    await failure(db, block, ArgumentError);
    expect(await table.stored()).toEqual([]);
  });

  it("stores nothing of a transaction whose read failed on the standby alone", async () => {
    const direct = openForTest(inDatabase(replicas.primary.url, new URL(url).pathname.slice(1)));
    const table = await numbersTable(direct);
    const db = openForTest(url, { maxPoolSize: 1 });
    await rejection(table.add(db, {} as never), ArgumentError);
    const work = db.transaction(async (tx) => {
      await rejection(tx.exec("select 1 / $1", ["0"]), QueryError);
      await table.add(tx, 1).catch(() => {});
    });
    await failure(db, work, TransactionError);
    expect(await table.stored()).toEqual([]);
  });

  describe("a pool that is kept on the primary", () => {
    const divide = "select 1 / $1";

    /** Its connection has written nothing yet, and has both statements prepared, so that they are sent together. */
    async function writer(constraint = "") {
      const direct = openForTest(inDatabase(replicas.primary.url, new URL(url).pathname.slice(1)));
      const table = await numbersTable(direct, constraint);
      const db = openForTest(`${url}?application_name=writer`, { maxPoolSize: 1 });
      await db.exec(divide, [1]);
      await rejection(table.add(db, {} as never), ArgumentError);
      return { db, table, insert: `insert into ${table.name} values ($1)` };
    }

    it("reads there", async () => {
      expect(await (await writer()).db.scalar("select inet_server_port()", t.int)).toBe(replicas.primary.port);
    });

    it("is told of a commit that fails", async () => {
      const { db, table } = await writer("unique deferrable initially deferred");
      const twice = (session: Session) => session.exec(`insert into ${table.name} values (1), (1)`);
      expect((await failure(db, twice(db), ConnectionError)).outcome).toBe("unknown");
      await failure(db, db.transaction(twice), ConstraintError);
      expect(await table.stored()).toEqual([]);
    });

    it("stores nothing of a block whose read fails", async () => {
      const { db, table, insert } = await writer();
      await failure(
        db,
        db.pipeline((p) => [p.exec(divide, [0]), p.exec(insert, [1])]),
        QueryError,
      );
      expect(await table.stored()).toEqual([]);
    });

    it.each(["before", "after"])("rolls back when it catches the error of a read %s a write", async (order) => {
      const { db, table } = await writer();
      const work = db.transaction(async (tx) => {
        if (order === "after") await table.add(tx, 1);
        await rejection(tx.exec(divide, [0]), QueryError);
        await rejection(table.add(tx, 2), QueryError, "aborted");
      });
      await failure(db, work, TransactionError, "division by zero");
      expect(await table.stored()).toEqual([]);
    });
  });
});
