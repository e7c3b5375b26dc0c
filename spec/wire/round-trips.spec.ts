import { type Session, t } from "rowsplit";
import { expect, it } from "vitest";
import { useDatabase } from "../support/database.js";
import { connectThroughProxy } from "../support/proxy.js";

const database = useDatabase("create table log (n int)");
const numbers = Array.from({ length: 50 }, (_, i) => i);
const echo = "select $1::int";

it.each<[string, number, (db: Session) => Promise<unknown>]>([
  ["a query", 1, (db) => db.scalar(echo, [1], t.int)],
  ["two queries in turn", 2, (db) => db.scalar(echo, [1], t.int).then(() => db.scalar(echo, [2], t.int))],
  ["concurrent queries", 1, (db) => Promise.all(numbers.map((n) => db.scalar(echo, [n], t.int)))],
  [
    "a block",
    1,
    (db) =>
      db.pipeline((p) => [
        p.scalar("select 42", t.int),
        p.exec("insert into log values ($1)", [1]),
        ...numbers.map((n) => p.scalar(echo, [n], t.int)),
      ]),
  ],
  [
    "concurrent blocks",
    1,
    (db) =>
      Promise.all(numbers.map((n) => db.pipeline((p) => [p.scalar(echo, [n], t.int), p.exec("delete from log")]))),
  ],
])("once its statements are known, %s takes %i round trip(s)", async (_, expected, work) => {
  const { db, proxy } = await connectThroughProxy(database.url);
  await work(db);
  const before = proxy.roundTrips;
  await work(db);
  expect(proxy.roundTrips - before).toBe(expected);
});

it("prepares a statement once for concurrent first uses", async () => {
  const { db, proxy } = await connectThroughProxy(database.url);
  const before = proxy.roundTrips;
  expect(await Promise.all(numbers.map((n) => db.scalar(echo, [n], t.int)))).toEqual(numbers);
  expect(proxy.roundTrips - before).toBeLessThanOrEqual(2);
});
