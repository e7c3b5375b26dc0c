import { ConnectionError } from "../errors.js";
import { BaseSession } from "./base-session.js";
import { resolveConfig } from "./config.js";
import { dialer } from "./dial.js";
import type { ConnectOptions } from "./options.js";
import { Scope } from "./scope.js";
import type { Connection } from "./session.js";
import { setUp } from "./set-up.js";

class ConnectionSession extends BaseSession<Scope> implements Connection {
  close(): Promise<void> {
    this.executor.end(() => new ConnectionError("The connection is closed. Nothing was sent.", "not-sent"));
    return this.executor.wire.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Opens one connection. With no URL it uses `DATABASE_URL`, then the `PG*` variables. */
export function connect(options: ConnectOptions): Promise<Connection>;
export function connect(url?: string, options?: ConnectOptions): Promise<Connection>;
export async function connect(url?: string | ConnectOptions, options?: ConnectOptions): Promise<Connection> {
  const config = resolveConfig(url, options);
  const wire = await dialer(config)();
  const connection = new ConnectionSession(new Scope(wire), config.settings);
  await setUp(wire, config);
  return connection;
}
