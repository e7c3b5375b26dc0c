import type { Duplex } from "node:stream";
import type { ConnectionOptions as TlsOptions } from "node:tls";
import type { Notice } from "../../wire/protocol/receiver.js";
import type { QueryListener } from "../calls/query-events.js";
import type { Session } from "../session.js";

/** Which of several hosts to accept, as in libpq. */
export type TargetSessionAttrs = "any" | "read-write" | "read-only" | "primary" | "standby" | "prefer-standby";

/** How to reach the server: what `pg.Client` takes. Each overrides the URL. */
export interface ServerOptions {
  connectionString?: string | undefined;
  /** A name, an address or a socket's folder; several are separated by commas. */
  host?: string | undefined;
  port?: number | undefined;
  user?: string | undefined;
  /** A function is called for each new connection. */
  password?: string | (() => string | Promise<string>) | undefined;
  database?: string | undefined;
  ssl?: boolean | TlsOptions | undefined;
  sslnegotiation?: "postgres" | "direct" | undefined;
  enableChannelBinding?: boolean | undefined;
  scramMaxIterations?: number | undefined;
  stream?: (() => Duplex | undefined) | undefined;
  keepAlive?: boolean | undefined;
  keepAliveInitialDelayMillis?: number | undefined;
  /** For each host. 10,000 by default; 0 waits for ever. */
  connectionTimeoutMillis?: number | undefined;
  application_name?: string | undefined;
  fallback_application_name?: string | undefined;
  /** Command-line options for the backend, such as `-c search_path=app`. */
  options?: string | undefined;
  statement_timeout?: number | false | undefined;
  lock_timeout?: number | undefined;
  idle_in_transaction_session_timeout?: number | undefined;
  /** The default for `with({ timeoutMs })`. */
  query_timeout?: number | undefined;
  /** Only UTF-8 is accepted. */
  client_encoding?: string | undefined;
  targetSessionAttrs?: TargetSessionAttrs | undefined;
}

/** The options of `connect()`. */
export interface ConnectOptions extends ServerOptions {
  /** `false` leaves no named statement on the server, as a pooler in transaction mode needs. */
  preparedStatements?: boolean | undefined;
  /** `false` sends a call only when the one before it has been answered. By default it follows `preparedStatements`. */
  pipelining?: boolean | undefined;
  /** How many statements each connection remembers. By default 256 for each search path or other setting, 1,024 in all. */
  statementCacheSize?: number | undefined;
  /** Called when each statement ends. */
  onQuery?: QueryListener | undefined;
  /** Called with each notice and warning from the server. */
  onNotice?: ((notice: Notice) => void) | undefined;
  /** Sets up each new connection before anything else uses it. */
  onConnect?: ((connection: Session) => unknown) | undefined;
}

/** The options of `open()`. Times are in seconds. */
export interface OpenOptions extends ConnectOptions {
  /** Connections to open at once, and to keep however long they are idle. 0 by default. */
  initialPoolSize?: number | undefined;
  /** 10 by default. */
  maxPoolSize?: number | undefined;
  /** `maxPoolSize` by default. */
  maxIdlePoolSize?: number | undefined;
  /** How long a call may wait for a connection. 5 by default; 0 is no limit. */
  checkoutTimeout?: number | undefined;
  /** How long a connection may be idle before it is closed. 30 by default; 0 is no limit. */
  idleTimeout?: number | undefined;
  /** How often to try again when nothing was sent. 1 by default. */
  retryAttempts?: number | undefined;
  /** 0.2 by default. */
  retryDelay?: number | undefined;
}
