import { type Connection, connect } from "rowsplit";
import { afterEach, beforeEach } from "vitest";
import { useDatabase } from "./database.js";

/** Gives each test its own connection to one throwaway database. */
export function useConnection(setupSql?: string): () => Connection {
  return useConnectionTo(useDatabase(setupSql));
}

export function useConnectionTo(database: { readonly url: string }): () => Connection {
  let connection: Connection;
  beforeEach(async () => {
    connection = await connect(database.url);
  });
  afterEach(() => connection.close());
  return () => connection;
}
