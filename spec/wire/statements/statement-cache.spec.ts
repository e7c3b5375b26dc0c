import { connect, QueryError, type Session, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";
import { failure } from "../../support/failure.js";

const database = useDatabase();
const db = useConnectionTo(database);

const prepared = (session: Session) => session.queryAll("select statement from pg_prepared_statements", t.string);
const range = (length: number) => Array.from({ length }, (_, i) => i);

it("prepares a statement on first use, and reuses it", async () => {
  const uses = "select generic_plans + custom_plans from pg_prepared_statements where statement = 'select $1::int'";
  await db().exec("select $1::int", [1]);
  expect(await db().queryAll(uses, t.int)).toEqual([1]);
  await db().exec("select $1::int", [2]);
  expect(await db().queryAll(uses, t.int)).toEqual([2]);
});

it("keeps at most 256 of 10,000 distinct statements", { timeout: 120_000 }, async () => {
  const numbers = range(10_000);
  expect(await Promise.all(numbers.map((n) => db().scalar(`select ${n}`, t.int)))).toEqual(numbers);
  const { length } = await prepared(db());
  expect(length).toBeLessThanOrEqual(256);
  expect(length).toBeGreaterThan(200);
});

it.each<[string, (session: Session) => Promise<unknown>]>([
  [
    "in turn",
    async (session) => {
      for (const n of range(40)) await session.exec(`select $1::int + ${n}`, [n]);
    },
  ],
  ["at once", (session) => Promise.all(range(40).map((n) => session.exec(`select $1::int + ${n % 9}`, [n])))],
  ["in a block", (session) => session.pipeline((p) => range(40).map((n) => p.exec(`select $1::int + ${n % 9}`, [n])))],
  [
    "that fail",
    (session) => Promise.all(range(40).map((n) => failure(session, session.exec(`select ${n} / $1`, [0]), QueryError))),
  ],
  [
    "in failing blocks",
    (session) =>
      Promise.all(
        range(10).map((n) =>
          failure(
            session,
            session.pipeline((p) => range(6).map((i) => p.exec(`select ${n} / ${i}`))),
            QueryError,
          ),
        ),
      ),
  ],
])("stays within statementCacheSize for statements %s", async (_, work) => {
  for (const statementCacheSize of [1, 4]) {
    await using small = await connect(database.url, { statementCacheSize });
    await work(small);
    await work(small);
    expect((await prepared(small)).length).toBeLessThanOrEqual(statementCacheSize);
  }
});

it.each(["deallocate all", "discard all"])("recovers from %s", async (reset) => {
  const read = () => db().scalar("select $1::int", [1], t.int);
  await read();
  await db().exec(reset);
  expect(await Promise.all([read(), read()])).toEqual([1, 1]);
  await db().script(reset);
  expect(await read()).toBe(1);
});
