import {
  type CancelledError,
  type Connection,
  type ConnectionError,
  connect,
  type Database,
  open,
  optional,
  type PooledConnection,
  type PoolStats,
  type PoolTimeoutError,
  type Session,
  sql,
  type Transaction,
  t,
} from "rowsplit";
import { expectTypeOf, test } from "vitest";
import { Group, User } from "../../support/people.js";

declare const db: Database;
declare const tx: Transaction;

test("a pool, its connections and its transactions are disposable sessions", async () => {
  expectTypeOf(open(process.env.DATABASE_URL)).toEqualTypeOf<Database>();
  expectTypeOf<Database | PooledConnection | Transaction>().toExtend<Session & AsyncDisposable>();
  expectTypeOf(await db.checkout()).toEqualTypeOf<PooledConnection>();
  expectTypeOf(await db.beginTransaction()).toEqualTypeOf<Transaction>();
  expectTypeOf(await db.usingConnection(async (connection) => connection)).toEqualTypeOf<Connection>();
  open({ onConnect: (connection) => expectTypeOf(connection).toEqualTypeOf<Session>() });
});

test("with() keeps the kind of session", () => {
  expectTypeOf(db.with({ timeoutMs: 1 })).toEqualTypeOf<Database>();
  expectTypeOf(tx.with({ signal: undefined })).toEqualTypeOf<Transaction>();
});

test("only tryTransaction may give undefined", async () => {
  expectTypeOf(await db.transaction((inner) => inner.scalar("", t.int))).toEqualTypeOf<number>();
  expectTypeOf(await tx.tryTransaction((inner) => inner.queryOne("", User))).toEqualTypeOf<User | undefined>();
});

test("streams infer their rows", async () => {
  for await (const row of db.stream(sql``, [User, optional(Group)]))
    expectTypeOf(row).toEqualTypeOf<[User, Group | null]>();
  for await (const row of db.stream("", [1], t.int)) expectTypeOf(row).toEqualTypeOf<number>();
  await db.queryEach("", User, (row) => expectTypeOf(row).toEqualTypeOf<User>());
  await db.queryEach("", { id: 1 }, [User, t.int], (row) => expectTypeOf(row).toEqualTypeOf<[User, number]>());
});

test("errors say what happened", () => {
  expectTypeOf<ConnectionError["outcome"]>().toEqualTypeOf<"not-sent" | "unknown">();
  expectTypeOf<CancelledError["reason"]>().toEqualTypeOf<"abort" | "timeout">();
  expectTypeOf<PoolTimeoutError["stats"]>().toEqualTypeOf<PoolStats>();
});

test("misuse does not compile", () => {
  // @ts-expect-error: there is no such level
  db.transaction(() => {}, { isolation: "snapshot" });
  // @ts-expect-error: there is no block to run again
  db.beginTransaction({ retries: 1 });
  // @ts-expect-error: one connection has no pool
  connect("", { maxPoolSize: 2 });
  // @ts-expect-error: options are in camelCase
  open("", { max_pool_size: 2 });
  // @ts-expect-error: a transaction is not closed
  tx.close();
  // @ts-expect-error: a pool is not committed
  db.commit();
});
