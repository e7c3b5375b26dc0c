import { readFileSync } from "node:fs";
import pg from "pg";
import { afterAll, beforeAll, expect } from "vitest";
import { type PostgresServer, startPostgresServer } from "../../fixtures/postgres-server.js";
import { HOST } from "../../fixtures/throwaway.js";
import { inDatabase, run, type Site } from "../support/database.js";
import { cheapenLogin } from "../support/global-setup.js";
import { uniqueName } from "../support/scratch-table.js";

const procedures = readFileSync(new URL("../../fixtures/shards.sql", import.meta.url), "utf8");

const COUNT_ROWS = `select coalesce(sum((xpath('//n/text()', query_to_xml('select count(*) as n from ' || oid::regclass,
  false, true, '')))[1]::text::int), 0)::int as total from pg_class where oid >= 16384 and relkind = 'r'`;

export interface ShardedDatabase {
  /** The coordinator's. */
  readonly url: string;
  /** Plain connections to the two shards, which are on different servers. */
  readonly shards: readonly pg.Client[];
  /** Runs a script, and shards every table that it made. */
  create(setupSql: string): Promise<void>;
  /** How many rows each shard holds, in all of its tables. */
  countRows(): Promise<number[]>;
  close(): Promise<void>;
}

/** Gives the enclosing block two servers. The first holds the coordinator and a shard, and the second the other shard. */
export function useShards(): { createDatabase(): Promise<ShardedDatabase>; site: Site; servers: PostgresServer[] } {
  const servers: PostgresServer[] = [];
  beforeAll(async () => {
    const settings = { autovacuum: "off", jit: "off" };
    servers.push(await startPostgresServer({ settings }));
    await cheapenLogin(servers[0]!.url);
    // Copying a server is quicker than initdb.
    servers.push(await startPostgresServer({ standbyOf: servers[0]! }));
    await servers[1]!.promote();
  });
  afterAll(() => Promise.all(servers.map((server) => server.stop())));

  async function createDatabase(): Promise<ShardedDatabase> {
    const name = uniqueName();
    const [coordinator, ...shards] = await Promise.all([
      newDatabase(servers[0]!, `${name}_all`),
      ...servers.map((server) => newDatabase(server, name)),
    ]);
    const links = servers.map(
      ({ port }, i) => `
        create server shard${i} foreign data wrapper postgres_fdw
          options (host '${HOST}', port '${port}', dbname '${name}', batch_size '100');
        create user mapping for public server shard${i} options (user '${coordinator.user}', password '${coordinator.password}');`,
    );
    await coordinator.query(`create extension postgres_fdw; ${links.join("")}`);
    return {
      url: inDatabase(servers[0]!.url, `${name}_all`),
      shards,
      async create(setupSql) {
        await Promise.all(shards.map((shard, i) => shard.query(`${setupSql}; call sharding.keep_part(${i})`)));
        await coordinator.query(`${setupSql}; call sharding.spread()`);
      },
      countRows: () => Promise.all(shards.map(async (shard) => (await shard.query(COUNT_ROWS)).rows[0].total)),
      close: async () => void (await Promise.all([coordinator, ...shards].map((client) => client.end()))),
    };
  }

  async function site(setupSql = ""): Promise<string> {
    const database = await createDatabase();
    try {
      await database.create(setupSql);
      const counts = await database.countRows();
      // A few rows may all have the same hash.
      if (counts[0]! + counts[1]! >= 10) expect(counts).not.toContain(0);
      return database.url;
    } finally {
      await database.close();
    }
  }
  return { createDatabase, site, servers };
}

async function newDatabase(server: PostgresServer, name: string): Promise<pg.Client> {
  await run(server.url, `create database ${name} strategy file_copy`);
  const client = new pg.Client(inDatabase(server.url, name));
  await client.connect();
  await client.query(procedures);
  return client;
}
