import * as z from "zod/mini";
import { ConfigurationError } from "../../errors.js";
import { didYouMean } from "../../near-name.js";
import { UTF8 } from "../../wire/protocol/codes.js";
import { MAX_TIMER_MS } from "./session-options.js";

const MAX_POOL_SIZE = 10_000;
const MAX_SECONDS = Math.floor(MAX_TIMER_MS / 1000);

const whole = (least: number, most: number) => {
  const error = `a whole number from ${least} to ${most}`;
  return z.int({ error }).check(z.gte(least, { error }), z.lte(most, { error }));
};
const text = z.string({ error: "a string" });
const flag = z.boolean({ error: "true or false" });
const millis = whole(0, MAX_TIMER_MS);
const inSeconds = { error: `a number of seconds from 0 to ${MAX_SECONDS}` };
const seconds = z.number(inSeconds).check(z.gte(0, inSeconds), z.lte(MAX_SECONDS, inSeconds));
const isFunction = (value: unknown): boolean => typeof value === "function";
const callback = z.custom(isFunction, { error: "a function" });
const oneOf = (...values: [string, ...string[]]) => z.enum(values, { error: `one of ${values.join(", ")}` });

/** Each message completes "The option … must be". None repeats the value, which could be a password. */
const OPTIONS = {
  connectionString: text,
  host: text,
  port: whole(1, 65_535),
  user: text,
  password: z.union([text, callback], { error: "a string or a function" }),
  database: text,
  ssl: z.union([flag, z.looseObject({})], { error: "true, false or TLS options" }),
  sslnegotiation: oneOf("postgres", "direct"),
  enableChannelBinding: flag,
  scramMaxIterations: whole(0, MAX_TIMER_MS),
  stream: callback,
  keepAlive: flag,
  keepAliveInitialDelayMillis: millis,
  connectionTimeoutMillis: millis,
  application_name: text,
  fallback_application_name: text,
  options: text,
  statement_timeout: z.union([millis, z.literal(false)], { error: "a whole number of milliseconds" }),
  lock_timeout: millis,
  idle_in_transaction_session_timeout: millis,
  query_timeout: millis,
  client_encoding: text.check(z.regex(UTF8, { error: "UTF8; the server converts from its own encoding" })),
  targetSessionAttrs: oneOf("any", "read-write", "read-only", "primary", "standby", "prefer-standby"),
  preparedStatements: flag,
  pipelining: flag,
  statementCacheSize: whole(1, 100_000),
  onQuery: callback,
  onNotice: callback,
  onConnect: callback,
  initialPoolSize: whole(0, MAX_POOL_SIZE),
  maxPoolSize: whole(1, MAX_POOL_SIZE),
  maxIdlePoolSize: whole(0, MAX_POOL_SIZE),
  checkoutTimeout: seconds,
  idleTimeout: seconds,
  retryAttempts: whole(0, 1_000_000),
  retryDelay: seconds,
};

export type OptionName = keyof typeof OPTIONS;

/** Options of `pg` that have another form here. */
const ELSEWHERE: Readonly<Record<string, string>> = {
  types: "Use converters, such as t.custom(), in place of type parsers.",
  binary: "The transfer format is chosen for each column.",
  pipeline: "Pipelining is on unless you set pipelining: false.",
  max: "Use maxPoolSize.",
  min: "Use initialPoolSize.",
  idleTimeoutMillis: "Use idleTimeout, in seconds.",
};

/** `shownAs` is the name as the user wrote it. */
export function checkOption(name: OptionName, value: unknown, shownAs: string = name): void {
  const { error } = z.safeParse(OPTIONS[name], value);
  if (error) throw new ConfigurationError(`The option ${shownAs} must be ${error.issues[0]!.message}.`);
}

/** Gives the options that are not undefined, or throws for the first wrong one. */
export function checkOptions<T extends object>(options: T): T {
  if (typeof options !== "object" || options === null) throw new ConfigurationError("The options must be an object.");
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(OPTIONS, name)) {
      const advice = Object.hasOwn(ELSEWHERE, name) ? ` ${ELSEWHERE[name]}` : didYouMean(name, Object.keys(OPTIONS));
      throw new ConfigurationError(`There is no option ${name}.${advice}`);
    }
    checkOption(name as OptionName, value);
  }
  return Object.fromEntries(given) as T;
}
