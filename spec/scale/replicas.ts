import pg from "pg";
import { afterAll, beforeAll } from "vitest";
import { type Pgpool, startPgpool } from "../../fixtures/pgpool.js";
import { type PostgresServer, startPostgresServer } from "../../fixtures/postgres-server.js";
import { inDatabase, run, type Site } from "../support/database.js";
import { cheapenLogin } from "../support/global-setup.js";
import { uniqueName } from "../support/scratch-table.js";

export interface Replicas {
  primary: PostgresServer;
  standby: PostgresServer;
  pgpool: Pgpool;
  readonly site: Site;
  /** How many SELECTs Pgpool has sent to the standby. */
  standbyReads(): Promise<number>;
}

/**
 * Gives the enclosing block a primary, a standby that shows each commit at once, and Pgpool-II before them.
 * A client whose `application_name` is `writer` is kept on the primary.
 */
export function useReplicas(): Replicas {
  const replicas = {
    async site(setupSql) {
      const name = uniqueName();
      await run(replicas.primary.url, `create database ${name}`);
      if (setupSql) await run(inDatabase(replicas.primary.url, name), setupSql);
      return inDatabase(replicas.pgpool.url, name);
    },
    async standbyReads() {
      const client = new pg.Client(replicas.pgpool.url);
      await client.connect();
      const { rows } = await client.query("show pool_nodes").finally(() => client.end());
      return Number(rows.find(({ role }) => role === "standby").select_cnt);
    },
  } as Replicas;
  beforeAll(async () => {
    const settings = { autovacuum: "off", jit: "off", synchronous_standby_names: "*" };
    replicas.primary = await startPostgresServer({ settings });
    await cheapenLogin(replicas.primary.url);
    replicas.standby = await startPostgresServer({ standbyOf: replicas.primary });
    await run(replicas.primary.url, "alter role current_user set synchronous_commit = remote_apply");
    replicas.pgpool = await startPgpool(replicas.primary, replicas.standby, {
      app_name_redirect_preference_list: "writer:primary",
    });
  });
  afterAll(async () => {
    for (const part of [replicas.pgpool, replicas.standby, replicas.primary]) await part?.stop();
  });
  return replicas;
}
