import type { Database } from "rowsplit";

/** What the routes are given. */
export interface Services {
  db: Database;
  /** Signs and verifies tokens. */
  secret: Uint8Array;
}
