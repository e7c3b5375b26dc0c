import { ConfigurationError } from "../errors.js";
import type { WireOptions } from "../wire/wire.js";
import type { Settings } from "./executor.js";
import { checkOptions } from "./option-schema.js";
import type { ConnectOptions } from "./options.js";
import { parsePostgresUrl, type UrlOptions } from "./url.js";

/** A URL, options and the environment, checked and merged. */
export interface Config {
  readonly options: UrlOptions;
  readonly wire: WireOptions;
  readonly settings: Settings;
}

export function resolveConfig(first: string | ConnectOptions | undefined, second: ConnectOptions | undefined): Config {
  const urlFirst = typeof first !== "object" || first instanceof URL;
  const { connectionString, ...given } = checkOptions((urlFirst ? second : first) ?? {});
  // Credentials from DATABASE_URL must not go to a host that the options name.
  const fallback = given.host === undefined ? process.env.DATABASE_URL : undefined;
  const url = String((urlFirst && first) || connectionString || fallback || "").trim();
  if (url && !/^postgres(ql)?:/i.test(url)) {
    throw new ConfigurationError("The database URL must start with postgres:// or postgresql://.");
  }
  const options = { ...(url ? parsePostgresUrl(url) : {}), ...given };
  const { preparedStatements = true, pipelining = true, statementCacheSize = 256, onQuery } = options;
  return {
    options,
    wire: { preparedStatements, pipelining, statementCacheSize },
    settings: { onQuery, timeoutMs: options.query_timeout || undefined },
  };
}
