import { QueryError } from "../errors.js";
import type { DatabaseError } from "./receiver.js";

function numberOf(text: string | undefined): number | undefined {
  return text === undefined ? undefined : Number(text);
}

export function queryError(error: DatabaseError, sql: string, advice = ""): QueryError {
  const { detail, hint, internalQuery, where, schema, table, column, dataType, constraint, file, line, routine } =
    error;
  const fields = {
    code: error.code ?? "",
    severity: error.severity ?? "",
    position: numberOf(error.position),
    internalPosition: numberOf(error.internalPosition),
    ...{ detail, hint, internalQuery, where, schema, table, column, dataType, constraint, file, line, routine },
  };
  return new QueryError(error.message + advice, fields, sql);
}
