import pg from "pg";
import postgres from "postgres";
import { type Connection, connect } from "./rowsplit.js";

/** One connection for each library and mode. */
export interface Clients extends AsyncDisposable {
  readonly rowsplit: Connection;
  readonly postgres: postgres.Sql;
  readonly pg: pg.Client;
  readonly pgPipelined: pg.Client;
}

export async function openClients(url: string): Promise<Clients> {
  const clients = {
    rowsplit: await connect(url),
    // The default max_pipeline of 100 would hold concurrent queries back.
    postgres: postgres(url, { max: 1, max_pipeline: 100_000, max_lifetime: null }),
    pg: new pg.Client({ connectionString: url }),
    pgPipelined: new pg.Client({ connectionString: url, pipeline: true }),
  };
  await Promise.all([clients.pg.connect(), clients.pgPipelined.connect()]);
  return {
    ...clients,
    async [Symbol.asyncDispose]() {
      await Promise.all([
        clients.rowsplit.close(),
        clients.postgres.end(),
        clients.pg.end(),
        clients.pgPipelined.end(),
      ]);
    },
  };
}
