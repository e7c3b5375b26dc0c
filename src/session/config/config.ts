import { ConfigurationError } from "../../errors.js";
import type { CacheLimits } from "../../wire/statements/statement-cache.js";
import type { WireOptions } from "../../wire/wire.js";
import type { Settings } from "../calls/call-options.js";
import { shielded } from "../calls/query-events.js";
import { driverFor } from "../driver-registry.js";
import type { DataSource } from "../drivers/driver.js";
import { pgliteDriver } from "../drivers/pglite.js";
import { postgresDriver, targetOf } from "../drivers/postgres.js";
import { checkOptions } from "./option-schema.js";
import type { OpenOptions, TargetSessionAttrs } from "./options.js";
import { parseParameters, parsePostgresUrl, type UrlOptions } from "./url.js";

/** Each tenant's search path has statements of its own, so there is room for more than one session's worth. */
export const DEFAULT_CACHE_LIMITS: CacheLimits = { each: 256, total: 1024 };

/** A URL, options and the environment, checked and merged. */
export interface Config {
  readonly options: UrlOptions;
  readonly source: DataSource;
  readonly wire: WireOptions;
  readonly settings: Settings;
}

export function resolveConfig(first: string | OpenOptions | undefined, second: OpenOptions | undefined): Config {
  const urlFirst = typeof first !== "object" || first instanceof URL;
  const { connectionString, ...given } = checkOptions((urlFirst ? second : first) ?? {});
  // Credentials from DATABASE_URL must not go to a host that the options name.
  const fallback = given.host === undefined ? process.env.DATABASE_URL : undefined;
  const url = String((urlFirst && first) || connectionString || fallback || "").trim();
  const driver = driverFor(url);
  const fromUrl =
    driver === postgresDriver && url
      ? parsePostgresUrl(url)
      : parseParameters(url.split("?")[1] ?? "", driver !== pgliteDriver);
  const options = { ...fromUrl, ...given };
  const listener = options.onNotice;
  if (listener) options.onNotice = (notice) => shielded("onNotice", listener, notice);
  // Whoever turns prepared statements off is behind a pooler. PgBouncer 1.18 gives a server connection away once each
  // Sync it has seen is answered, even with part of the next request forwarded, and replies then reach the wrong client.
  const {
    preparedStatements = true,
    pipelining = preparedStatements,
    statementCacheSize: size,
    onQuery,
    onNotice,
  } = options;
  return {
    options,
    source: driver.open(url, options),
    wire: {
      preparedStatements,
      pipelining,
      cacheLimits: size === undefined ? DEFAULT_CACHE_LIMITS : { each: size, total: size },
      onNotice,
    },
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
  readonly startsSlowly: boolean;
  readonly target: TargetSessionAttrs;
}

export function poolConfig({ options, source, wire }: Config): PoolConfig {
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
  const maxSize = Math.min(maxPoolSize, source.maxConnections ?? maxPoolSize);
  return {
    initialSize: Math.min(initialPoolSize, maxSize),
    maxSize,
    maxIdleSize: maxIdlePoolSize,
    checkoutTimeoutMs: checkoutTimeout * 1000,
    idleTimeoutMs: idleTimeout * 1000,
    retryAttempts,
    retryDelayMs: retryDelay * 1000,
    pipelining: wire.pipelining,
    target: targetOf(options),
    startsSlowly: source.startsSlowly ?? false,
  };
}
