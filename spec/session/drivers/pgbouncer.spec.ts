import pg from "pg";
import {
  ConfigurationError,
  ConnectionError,
  connect,
  type Database,
  open,
  QueryError,
  Rollback,
  type Session,
  t,
  wrap,
} from "rowsplit";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { findPgBouncer, type PgBouncer, startPgBouncer } from "../../../fixtures/pgbouncer.js";
import { type PostgresServer, startPostgresServer } from "../../../fixtures/postgres-server.js";
import { failure, rejection } from "../../support/failure.js";
import { expectCancellation, openForTest } from "../../support/pool.js";
import { scratchTable } from "../../support/scratch-table.js";
import { describeSession } from "../suite/index.js";

const SERVER_CONNECTIONS = 3;
const CLIENTS = 8;
const CALLERS = 64;

describe.skipIf(!findPgBouncer())("through PgBouncer in transaction mode", () => {
  let server: PostgresServer;
  beforeAll(async () => {
    server = await startPostgresServer();
  });
  afterAll(() => server?.stop());

  /** Gives the enclosing block a PgBouncer of its own, and a pool on it. */
  function useBouncer(query: string): { url: string; db: Database } {
    const current = {} as { url: string; db: Database };
    let bouncer: PgBouncer;
    beforeAll(async () => {
      bouncer = await startPgBouncer(server.url, SERVER_CONNECTIONS);
      current.url = `${bouncer.url}?${query}`;
      current.db = open(current.url, { maxPoolSize: CLIENTS, checkoutTimeout: 20 });
    });
    afterAll(async () => {
      // In this order, so that a call which PgBouncer never answers cannot hold the pool open.
      await bouncer.stop();
      await current.db.close();
    });
    return current;
  }

  describe("with prepared_statements=false", () => {
    const bouncer = useBouncer("prepared_statements=false");
    const db = () => bouncer.db;

    describeSession(db, {});

    it("cancels a statement", () => expectCancellation(db()));

    it("refuses to listen, as nothing would be heard", () =>
      failure(
        db(),
        db().listen("news", () => {}),
        ConfigurationError,
        "pooler",
      ));

    it("takes Prisma's URL, but no schema that would not be in effect", async () => {
      const withSchema = (name: string) => openForTest(bouncer.url.replace(/\?.*/, `?pgbouncer=true&schema=${name}`));
      expect(await withSchema("public").scalar("select current_schema()::text")).toBe("public");
      await db().exec("create schema if not exists shop");
      await rejection(withSchema("shop").exec("select 1"), ConnectionError, 'set search_path = "shop"');
    });

    // PgBouncer 1.18 takes the server away once each Sync so far is answered, even if more has been sent since.
    it("answers a block that is sent in part behind another call", { timeout: 5000 }, async () => {
      const connection = await connect(bouncer.url);
      const insert = `insert into ${await scratchTable(connection, "id int")} values ($1)`;
      await connection.exec(insert, [1]);
      const results = await Promise.all([
        connection.exec(insert, [2]),
        connection.pipeline((p) => [p.exec(insert, [3]), p.scalar("select 4", t.int)]),
      ]);
      expect(results).toEqual([{ rowsAffected: 1 }, [{ rowsAffected: 1 }, 4]]);
      await connection.close();
    });
  });

  describe("with more clients than server connections", () => {
    const bouncer = useBouncer("prepared_statements=false");
    let table: string;
    beforeEach(async () => {
      table = await scratchTable(bouncer.db, "id int, padding text, pid int default pg_backend_pid()");
    });

    async function insert(session: Session, id: number, padding = ""): Promise<void> {
      const text = `insert into ${table} values ($1, $2) returning id`;
      expect(await session.queryAll(text, [id, padding], t.int)).toEqual([id]);
    }

    /** Shares ids out among concurrent callers. `store` must store its id once, and nothing else. */
    async function crowd(store: (db: Database, id: number) => Promise<unknown>): Promise<void> {
      const { db } = bouncer;
      const ids = Array.from({ length: CALLERS * 20 }, (_, id) => id);
      const queue = ids.values();
      await Promise.all(
        Array.from({ length: CALLERS }, async () => {
          for (const id of queue) await store(db, id);
        }),
      );
      expect(await db.queryAll(`select id from ${table} order by id`, t.int)).toEqual(ids);
      expect(db.stats.size).toBe(CLIENTS);
      expect(await db.scalar(`select count(distinct pid) from ${table}`, t.int)).toBe(SERVER_CONNECTIONS);
    }

    it("serves small statements", () => crowd(insert));

    it("serves statements larger than PgBouncer's buffer", () => crowd((db, id) => insert(db, id, "x".repeat(10_000))));

    it("gives each wrapped client its own rows under concurrent calls", async () => {
      const clients = Array.from({ length: CLIENTS }, () => new pg.Client({ connectionString: bouncer.url }));
      onTestFinished(async () => void (await Promise.all(clients.map((client) => client.end()))));
      await Promise.all(clients.map((client) => client.connect()));
      const ids = Array.from({ length: CLIENTS * 100 }, (_, id) => id);
      await Promise.all(ids.map((id) => insert(wrap(clients[id % CLIENTS]!), id, "x".repeat((id % 7) * 1000))));
      expect(await bouncer.db.queryAll(`select id from ${table} order by id`, t.int)).toEqual(ids);
    });

    it("keeps transactions, streams, failures and plain statements apart", () =>
      crowd(async (db, id) => {
        if (id % 5 === 0) return db.transaction((tx) => tx.transaction((inner) => insert(inner, id)));
        if (id % 5 === 1) await db.tryTransaction((tx) => insert(tx, -id).then(() => Promise.reject(new Rollback())));
        if (id % 5 === 2) await rejection(db.scalar("select 1 / $1::int", [0]), QueryError, "division by zero");
        if (id % 5 === 3) {
          let sum = 0;
          await db.queryEach("select $1::int from generate_series(1, 2000)", [id], t.int, (n) => (sum += n));
          expect(sum).toBe(id * 2000);
        }
        return insert(db, id);
      }));

    it("keeps blocks whole while their statements are still being described", () =>
      crowd(async (db, id) => {
        if (id % 4 !== 0) return insert(db, id);
        const text = `insert into ${table} values ($1)`;
        const results = await db.pipeline((p) => [p.exec(text, [id]), p.scalar(`select ${id}`, t.int)]);
        expect(results).toEqual([{ rowsAffected: 1 }, id]);
      }));
  });
});
