import { type Connection, connect } from "rowsplit";
import { afterAll, afterEach, beforeEach } from "vitest";
import { useDatabase } from "./database.js";

/** Gives each test a clean connection to one throwaway database. */
export function useConnection(setupSql?: string): () => Connection {
  return useConnectionTo(useDatabase(setupSql));
}

/** A login costs more than most tests, so a connection that a test leaves open is reset and serves the next. */
export function useConnectionTo(database: { readonly url: string }): () => Connection {
  let connection: Connection | undefined;
  beforeEach(async () => {
    connection ??= await connect(database.url);
  });
  afterEach(async () => {
    // This also empties the statement cache. It fails in a transaction, and on a connection that is closed or lost.
    await connection!.exec("discard all").catch(async () => {
      await connection!.close();
      connection = undefined;
    });
  });
  afterAll(() => connection?.close());
  return () => connection!;
}
