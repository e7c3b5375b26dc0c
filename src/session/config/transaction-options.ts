import { checkOptionTypes } from "../../check-options.js";
import { ConfigurationError } from "../../errors.js";

const ISOLATION_LEVELS = ["read uncommitted", "read committed", "repeatable read", "serializable"] as const;

/** How an outermost transaction begins. What is left out follows the server's defaults. */
export interface BeginOptions {
  readonly isolation?: (typeof ISOLATION_LEVELS)[number] | undefined;
  readonly readOnly?: boolean | undefined;
  readonly deferrable?: boolean | undefined;
}

export interface TransactionOptions extends BeginOptions {
  /** How many more times the block may run after a serialization failure (40001) or deadlock (40P01). 0 by default. */
  readonly retries?: number | undefined;
}

const BEGIN_OPTIONS = { isolation: "string", readOnly: "boolean", deferrable: "boolean" };

export function checkTransactionOptions(options: TransactionOptions, mayRetry: boolean): void {
  checkOptionTypes(options, mayRetry ? { ...BEGIN_OPTIONS, retries: "number" } : BEGIN_OPTIONS, ConfigurationError);
  const { isolation, retries = 0 } = options;
  if (isolation !== undefined && !ISOLATION_LEVELS.includes(isolation)) {
    throw new ConfigurationError(`The option isolation must be one of: ${ISOLATION_LEVELS.join(", ")}.`);
  }
  if (!Number.isInteger(retries) || retries < 0) {
    throw new ConfigurationError("The option retries must be a whole number from 0 up.");
  }
}

export function beginStatement({ isolation, readOnly, deferrable }: BeginOptions): string {
  let text = "begin";
  if (isolation !== undefined) text += ` isolation level ${isolation}`;
  if (readOnly !== undefined) text += readOnly ? " read only" : " read write";
  if (deferrable !== undefined) text += deferrable ? " deferrable" : " not deferrable";
  return text;
}
