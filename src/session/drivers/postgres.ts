import { ConfigurationError, ConnectionError, messageOf } from "../../errors.js";
import type { Transport } from "../../wire/protocol/transport.js";
import { UnboundLogin } from "../../wire/transports/channel-binding.js";
import { connectWithPg } from "../../wire/transports/pg.js";
import { targetOf } from "../config/config.js";
import { checkOption, type TargetSessionAttrs } from "../config/options.js";
import { parseChannelBinding, parsePorts, type UrlOptions } from "../config/url.js";
import type { DataSource } from "./driver.js";

interface Place {
  readonly host: string;
  readonly port: number;
}

const DEFAULT_PORT = 5432;
const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
/** Without probes, a call on a connection that a network has silently dropped would wait for ever. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelayMillis: 60_000 };
const CANNOT_CONNECT_NOW = "57P03";

/** What must hold on a server for it to be accepted. */
const CONDITIONS: Readonly<Partial<Record<TargetSessionAttrs, string>>> = {
  "read-write": "pg_catalog.current_setting('transaction_read_only') = 'off'",
  "read-only": "pg_catalog.current_setting('transaction_read_only') = 'on'",
  primary: "not pg_catalog.pg_is_in_recovery()",
  standby: "pg_catalog.pg_is_in_recovery()",
};

export const postgresDriver = { open: (_: string, options: UrlOptions): DataSource => ({ connect: dialer(options) }) };

/** Checks the hosts now, and gives the function that connects to the first one that suits, as libpq does. */
function dialer(options: UrlOptions): () => Promise<Transport> {
  const places = placesOf(options);
  const target = targetOf(options);
  checkOption("targetSessionAttrs", target);
  const passes = target === "prefer-standby" ? (["standby", "any"] as const) : [target];
  const connectionTimeoutMillis =
    options.connectionTimeoutMillis ?? (Number(process.env.PGCONNECT_TIMEOUT) * 1000 || DEFAULT_CONNECT_TIMEOUT_MS);
  const channelBinding = channelBindingOf(options);

  return async () => {
    const failures = new Map<Place, unknown>();
    for (const wanted of passes) {
      for (const place of places) {
        try {
          const config = {
            ...(!options.stream && KEEP_ALIVE),
            ...options,
            ...place,
            ...channelBinding,
            connectionTimeoutMillis,
            query_timeout: undefined,
          };
          const transport = await connectWithPg(config, CONDITIONS[wanted]);
          if (transport) return transport;
          throw new Error(`the server is not ${wanted}, as target_session_attrs requires`);
        } catch (cause) {
          failures.delete(place);
          failures.set(place, cause);
          if (isRefusal(cause)) throw connectFailure(failures);
        }
      }
    }
    throw connectFailure(failures);
  };
}

function placesOf({ host = process.env.PGHOST ?? "", port, ports }: UrlOptions): Place[] {
  const hosts = host.split(",");
  const numbers = port === undefined ? (ports ?? parsePorts(process.env.PGPORT ?? "", "PGPORT")) : [port];
  if (numbers.length !== 1 && numbers.length !== hosts.length) {
    throw new ConfigurationError(
      `There are ${numbers.length} ports for ${hosts.length} host(s). Give one port, or one for each.`,
    );
  }
  return hosts.map((name, i) => ({
    host: name || "localhost",
    port: numbers[numbers.length > 1 ? i : 0] ?? DEFAULT_PORT,
  }));
}

/** The option decides whether binding is used at all; the URL, or else the environment, whether it is required. */
function channelBindingOf({ channelBinding, enableChannelBinding }: UrlOptions) {
  const mode = channelBinding ?? parseChannelBinding(process.env.PGCHANNELBINDING || "disable", "PGCHANNELBINDING");
  const enabled = enableChannelBinding ?? mode !== "disable";
  return { enableChannelBinding: enabled, requireChannelBinding: enabled && mode === "require" };
}

/** A server that answers and turns the login down ends the search, unless it is only starting or stopping. */
function isRefusal(cause: unknown): boolean {
  if (cause instanceof UnboundLogin) return true;
  const { severity, code } = (cause ?? {}) as { severity?: string; code?: string };
  return severity !== undefined && code !== CANNOT_CONNECT_NOW;
}

function connectFailure(failures: ReadonlyMap<Place, unknown>): ConnectionError {
  const reasons = [...failures].map(([{ host, port }, cause]) => `${host}:${port} (${messageOf(cause)})`);
  const message = `Could not connect to ${reasons.join(" or ")}. Check the URL and the server. Nothing was sent.`;
  return new ConnectionError(message, "not-sent", { cause: [...failures.values()].at(-1) });
}
