import { checkOptionTypes } from "../../check-options.js";
import { ConfigurationError } from "../../errors.js";
import type { Settings } from "../calls/call-options.js";

/** The options of `with()`. */
export interface SessionOptions {
  /** Aborting it cancels the running statement, refuses later ones, and keeps a transaction from committing. */
  readonly signal?: AbortSignal | undefined;
  /** The limit for each statement or pipeline block, waiting included. */
  readonly timeoutMs?: number | undefined;
  /** Whether statements are prepared on the server. */
  readonly prepare?: boolean | undefined;
}

/** A timer with a longer delay fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** A new signal joins the old one; the other options replace theirs. */
export function mergeSettings(settings: Settings, options: SessionOptions): Settings {
  checkOptionTypes(options, { signal: "object", timeoutMs: "number", prepare: "boolean" }, ConfigurationError);
  const { signal, timeoutMs = settings.timeoutMs, prepare = settings.prepare } = options;
  if (signal && !(signal instanceof AbortSignal))
    throw new ConfigurationError("The option signal must be an AbortSignal.");
  if (timeoutMs !== undefined && !(timeoutMs > 0 && timeoutMs <= MAX_TIMER_MS)) {
    throw new ConfigurationError(`The option timeoutMs must be above 0 and at most ${MAX_TIMER_MS}.`);
  }
  const signals = signal && settings.signal ? AbortSignal.any([settings.signal, signal]) : (signal ?? settings.signal);
  return { onQuery: settings.onQuery, signal: signals, timeoutMs, prepare };
}
