import { QueryError } from "../../errors.js";
import { flatten } from "../../sql/flatten.js";
import type { Sql } from "../../sql/sql.js";

const DATA_EXCEPTION = "22";

/** The argument of `statement` that the server could not read, if that is what `error` says. */
export function refusedArgument(error: unknown, statement: Sql | undefined): unknown {
  if (!statement || !(error instanceof QueryError) || !error.code.startsWith(DATA_EXCEPTION)) return undefined;
  // The last line of the context names the parameter, in every language by its `$`.
  const number = /\$(\d+)/.exec(error.where?.split("\n").at(-1) ?? "")?.[1];
  return flatten(statement).values[Number(number) - 1];
}
