import pg from "pg";
import postgres from "postgres";
import { type Connection, connect, type Database, open } from "./rowsplit.js";

/** Opens connections to one server, and closes them all when it is disposed. */
export class Clients implements AsyncDisposable {
  readonly url: string;
  readonly #closers: (() => unknown)[] = [];

  constructor(url: string) {
    this.url = url;
  }

  async rowsplit(url = this.url): Promise<Connection> {
    return this.keep(await connect(url), (db) => db.close());
  }

  rowsplitPool(size: number): Database {
    return this.keep(open(this.url, { maxPoolSize: size, idleTimeout: 0 }), (db) => db.close());
  }

  /** For one connection, the default max_pipeline of 100 would hold concurrent queries back. */
  postgres(size = 1, url = this.url): postgres.Sql {
    const options = { max: size, max_lifetime: null, ...(size === 1 && { max_pipeline: 100_000 }) };
    return this.keep(postgres(url, options), (sql) => sql.end());
  }

  async pg(pipeline = false, url = this.url): Promise<pg.Client> {
    return this.keep(await new pg.Client({ connectionString: url, pipeline }).connect(), (client) => client.end());
  }

  pgPool(size: number): pg.Pool {
    return this.keep(new pg.Pool({ connectionString: this.url, max: size, idleTimeoutMillis: 0 }), (pool) =>
      pool.end(),
    );
  }

  keep<T>(resource: T, close: (resource: T) => unknown): T {
    this.#closers.unshift(() => close(resource));
    return resource;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const close of this.#closers) await close();
  }
}
