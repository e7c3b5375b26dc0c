import type { Job, JobCallback } from "../wire/request.js";
import type { Wire } from "../wire/wire.js";
import { BaseSession } from "./base-session.js";
import { resolveConfig } from "./config.js";
import { dial } from "./dial.js";
import type { Executor } from "./executor.js";
import type { ConnectOptions } from "./options.js";
import type { Connection } from "./session.js";

class WireExecutor implements Executor {
  constructor(readonly wire: Wire) {}

  run(job: Job, callback: JobCallback): void {
    this.wire.submit(job, true, callback);
  }
}

class ConnectionSession extends BaseSession<WireExecutor> implements Connection {
  close(): Promise<void> {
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
  return new ConnectionSession(new WireExecutor(await dial(config)), config.settings);
}
