import { parse } from "pg-connection-string";
import { ConfigurationError, messageOf } from "../../errors.js";
import { didYouMean } from "../../near-name.js";
import { checkOption, type PoolOptions, URL_PARAMETERS } from "./options.js";

/** These are left to `pg-connection-string`, so that they mean what they mean in `pg`. */
const TLS_PARAMETERS = ["ssl", "sslmode", "sslcert", "sslkey", "sslrootcert", "uselibpqcompat"];
const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full", "no-verify"];
const CHANNEL_BINDINGS = ["disable", "prefer", "require"] as const;

type ChannelBinding = (typeof CHANNEL_BINDINGS)[number];

/** What a URL says. `ports` has one entry for each host, or one for all; undefined is the default port. */
export interface UrlOptions extends PoolOptions {
  ports?: readonly (number | undefined)[];
  channelBinding?: ChannelBinding;
}

/** No message here quotes the URL, or any part of it that could be a piece of the password. */
function malformed(): ConfigurationError {
  return new ConfigurationError(
    "The database URL is malformed. Write postgres://user:password@host:5432/database, and percent-encode " +
      "special characters such as / ? # @ % in the password, with encodeURIComponent().",
  );
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw malformed();
  }
}

export function parsePorts(list: string, shownAs: string): (number | undefined)[] {
  return list.split(",").map((port) => {
    if (port === "") return undefined;
    checkOption("port", Number(port), shownAs);
    return Number(port);
  });
}

export function parseChannelBinding(text: string, shownAs: string): ChannelBinding {
  const mode = CHANNEL_BINDINGS.find((known) => known === text);
  if (!mode) throw new ConfigurationError(`The option ${shownAs} must be one of ${CHANNEL_BINDINGS.join(", ")}.`);
  return mode;
}

/** The options in a URL's query string. `allowOthers` is for a driver that may have parameters of its own. */
export function parseParameters(query: string, allowOthers = false): UrlOptions {
  const options: Record<string, unknown> = {};
  const tls = new URLSearchParams();
  for (const [name, text] of new URLSearchParams(query)) {
    if (name === "port") options.ports = parsePorts(text, "port in the URL");
    else if (TLS_PARAMETERS.includes(name)) tls.set(name, text);
    else if (name === "channel_binding") {
      options.channelBinding = parseChannelBinding(text, "channel_binding in the URL");
      options.enableChannelBinding = options.channelBinding !== "disable";
    } else if (URL_PARAMETERS.has(name)) {
      const { option, read } = URL_PARAMETERS.get(name)!;
      options[option] = read(text);
      checkOption(option, options[option], `${name} in the URL`);
    } else if (allowOthers) continue;
    else if (query.includes("@")) throw malformed();
    else {
      const near = didYouMean(name, [...URL_PARAMETERS.keys(), ...TLS_PARAMETERS, "channel_binding"]);
      throw new ConfigurationError(`There is no URL option ${name}.${near || " Remove it."}`);
    }
  }
  return { ...options, ...(tls.size > 0 && { ssl: parseTls(tls) }) };
}

function parseTls(parameters: URLSearchParams): PoolOptions["ssl"] {
  if (!SSL_MODES.includes(parameters.get("sslmode") ?? "disable")) {
    throw new ConfigurationError(`The option sslmode in the URL must be one of ${SSL_MODES.join(", ")}.`);
  }
  let ssl: unknown;
  try {
    ssl = parse(`postgres://host/?${parameters}`).ssl;
  } catch (error) {
    throw new ConfigurationError(`The TLS options in the URL cannot be used: ${messageOf(error)}`);
  }
  if (ssl === "no-verify") return { rejectUnauthorized: false };
  if (typeof ssl !== "string" || ssl === "false") return ssl !== "false" && (ssl as PoolOptions["ssl"]);
  throw new ConfigurationError("The option ssl in the URL must be true, false or no-verify. See also sslmode.");
}

/** Reads a libpq URL. `URL` cannot: it refuses several hosts, and a user with no host. */
export function parsePostgresUrl(url: string): UrlOptions {
  const match = /^[^:]+:\/\/(?:([^:/?#]*)(?::([^/?#]*))?@)?([^@/?#]*)(?:\/([^@?#]*))?(?:\?([^#]*))?$/.exec(url);
  if (!match) throw malformed();
  const [, user, password, authority, database, query = ""] = match;
  const places = authority!.split(",").map((place) => {
    const parts = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/.exec(place);
    if (!parts) throw malformed();
    return { host: decode(parts[1] ?? parts[2]!), port: parts[3] ?? "" };
  });
  const [hosts, ports] = [places.map(({ host }) => host).join(), places.map(({ port }) => port).join()];
  return {
    ...(user && { user: decode(user) }),
    ...(password && { password: decode(password) }),
    ...(hosts && { host: hosts }),
    ...(/\d/.test(ports) && { ports: parsePorts(ports, "port in the URL") }),
    ...(database && { database: decode(database) }),
    ...parseParameters(query),
  };
}
