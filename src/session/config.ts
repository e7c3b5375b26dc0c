import { ConfigurationError } from "../errors.js";
import type { WireOptions } from "../wire/wire.js";
import type { Settings } from "./executor.js";
import { checkOptions } from "./option-schema.js";
import type { OpenOptions } from "./options.js";
import { parsePostgresUrl, type UrlOptions } from "./url.js";

/** A URL, options and the environment, checked and merged. */
export interface Config {
  readonly options: UrlOptions;
  readonly wire: WireOptions;
  readonly settings: Settings;
}

export function resolveConfig(first: string | OpenOptions | undefined, second: OpenOptions | undefined): Config {
  const urlFirst = typeof first !== "object" || first instanceof URL;
  const { connectionString, ...given } = checkOptions((urlFirst ? second : first) ?? {});
  // Credentials from DATABASE_URL must not go to a host that the options name.
  const fallback = given.host === undefined ? process.env.DATABASE_URL : undefined;
  const url = String((urlFirst && first) || connectionString || fallback || "").trim();
  if (url && !/^postgres(ql)?:/i.test(url)) {
    throw new ConfigurationError("The database URL must start with postgres:// or postgresql://.");
  }
  const options = { ...(url ? parsePostgresUrl(url) : {}), ...given };
  // Whoever turns prepared statements off is behind a pooler. PgBouncer 1.18 gives a server connection away once each
  // Sync it has seen is answered, even with part of the next request forwarded, and replies then reach the wrong client.
  const { preparedStatements = true, pipelining = preparedStatements, statementCacheSize = 256, onQuery } = options;
  return {
    options,
    wire: { preparedStatements, pipelining, statementCacheSize },
    settings: { onQuery, timeoutMs: options.query_timeout || undefined },
  };
}

export interface PoolConfig {
  readonly initialSize: number;
  readonly maxSize: number;
  readonly maxIdleSize: number;
  readonly checkoutTimeoutMs: number;
  readonly idleTimeoutMs: number;
  readonly retryAttempts: number;
  readonly retryDelayMs: number;
  readonly pipelining: boolean;
}

export function poolConfig({ options, wire }: Config): PoolConfig {
  const { initialPoolSize = 0, maxPoolSize = 10, maxIdlePoolSize = maxPoolSize } = options;
  const { checkoutTimeout = 5, idleTimeout = 30, retryAttempts = 1, retryDelay = 0.2 } = options;
  if (initialPoolSize > maxPoolSize || maxIdlePoolSize > maxPoolSize) {
    const name = initialPoolSize > maxPoolSize ? "initialPoolSize" : "maxIdlePoolSize";
    throw new ConfigurationError(`The option ${name} must not be above maxPoolSize, which is ${maxPoolSize}.`);
  }
  if (initialPoolSize > maxIdlePoolSize) {
    throw new ConfigurationError(
      `The option initialPoolSize must not be above maxIdlePoolSize, which is ${maxIdlePoolSize}.`,
    );
  }
  return {
    initialSize: initialPoolSize,
    maxSize: maxPoolSize,
    maxIdleSize: maxIdlePoolSize,
    checkoutTimeoutMs: checkoutTimeout * 1000,
    idleTimeoutMs: idleTimeout * 1000,
    retryAttempts,
    retryDelayMs: retryDelay * 1000,
    pipelining: wire.pipelining,
  };
}
