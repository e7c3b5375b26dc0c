import { QueryError, TransactionError, t } from "rowsplit";
import { beforeEach, describe, expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { expectAnswers, failure, rejection } from "../../support/failure.js";
import { describePipeline } from "../suite/pipeline.js";
import { describeQueryMethods } from "../suite/query-methods.js";

const db = useConnection("create table log (n int); create type mood as enum ('glad')");

describe("after a plain BEGIN", () => {
  beforeEach(async () => {
    await db().exec("begin");
  });

  describeQueryMethods(db);
  describePipeline(db);

  it("a block does not commit", async () => {
    await db().pipeline((p) => [p.exec("insert into log values ($1)", [1])]);
    await db().exec("rollback");
    expect(await db().queryAll("select n from log", t.int)).toEqual([]);
  });

  it("a block that fails to encode leaves no half to commit", async () => {
    const block = db().pipeline((p) => [
      p.exec("insert into log values (1)"),
      p.exec("insert into log values ($1)", [{}]),
    ]);
    await expect(block).rejects.toMatchObject({ name: "ArgumentError", index: 1 });
    await failure(db(), db().exec("commit"), TransactionError, "ROLLBACK");
    expect(await db().queryAll("select n from log", t.int)).toEqual([]);
  });

  it("calls behind an error fail until the rollback queued behind them", async () => {
    const [first, second, , moods] = await Promise.all([
      rejection(db().exec("select 1 / 0"), QueryError),
      rejection(db().exec("select $1::mood[]", [["glad"]]), QueryError),
      db().exec("rollback"),
      db().scalar("select $1::mood[]", [["glad"]], t.array(t.string)),
    ]);
    expect([first.code, second.code, moods]).toEqual(["22012", "25P02", ["glad"]]);
    await expectAnswers(db());
  });
});
