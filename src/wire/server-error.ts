import { ConstraintError, type ConstraintKind, QueryError } from "../errors.js";
import type { DatabaseError } from "./receiver.js";

const SYNTAX_ERROR = "42601";
const CONSTRAINT_KINDS: Readonly<Record<string, ConstraintKind>> = {
  "23001": "foreignKey",
  "23502": "notNull",
  "23503": "foreignKey",
  "23505": "unique",
  "23514": "check",
  "23P01": "exclusion",
};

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
  const kind = CONSTRAINT_KINDS[fields.code];
  if (kind) return new ConstraintError(error.message, fields, sql, kind, constrainedColumns(kind, error));
  const several = fields.code === SYNTAX_ERROR && routine === "exec_parse_message";
  return new QueryError(error.message + (several ? ". Use script(), or a pipeline block." : advice), fields, sql);
}

/** The detail reads `Key (a, "B")=(1, 2) …`, and in every language the part in parentheses is the same. */
function constrainedColumns(kind: ConstraintKind, { column, detail = "" }: DatabaseError): string[] {
  if (kind === "notNull" || kind === "check") return column === undefined ? [] : [column];
  const end = detail.indexOf(")=(");
  if (end < 0) return [];
  const list = detail.slice(detail.indexOf("(") + 1, end);
  // A foreign key's columns come unquoted, and an index's as SQL.
  if (kind === "foreignKey") return list.split(", ");
  const columns = [""];
  let depth = 0;
  for (const [token] of list.matchAll(/"[^"]*"|'[^']*'|, |./gs)) {
    depth += Number(token === "(") - Number(token === ")");
    if (token === ", " && depth === 0) columns.push("");
    else columns[columns.length - 1] += token;
  }
  return columns.map((name) => (/^("[^"]*")+$/.test(name) ? name.slice(1, -1).replaceAll('""', '"') : name));
}
