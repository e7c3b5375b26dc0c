import { ArgumentError } from "../../errors.js";
import { render } from "../../sql/flatten.js";
import type { Sql } from "../../sql/sql.js";
import { type Argument, captureArgument, EnumMember, encodeArgument, holdsRecord } from "../../values/argument.js";
import { arrayType, type PgType, scalarType } from "../../values/formats/pg-type.js";

/** The statement with each argument as a quoted literal, which the server types from its place just like a parameter. */
export function withLiterals(statement: Sql): string {
  return render(statement, (value) => literal(captureArgument(value))).text;
}

function literal(value: Argument): string {
  if (value === null) return "null";
  if (holdsRecord(value)) {
    throw new ArgumentError(
      "A record cannot be written into SQL text, as only the server knows the order of its fields. " +
        "Run the query, or compare the fields with sql.",
    );
  }
  const encoded = encodeArgument(value, likelyType(value));
  const text = (typeof encoded === "string" ? encoded : `\\x${encoded.toString("hex")}`).replaceAll("'", "''");
  return text.includes("\\") ? `E'${text.replaceAll("\\", "\\\\")}'` : `'${text}'`;
}

/** With no server to ask, a numeric enum's column is taken to be an integer. */
function likelyType(value: Argument): PgType {
  if (Array.isArray(value)) {
    return arrayType(
      likelyType((value as unknown[]).flat(Number.POSITIVE_INFINITY).find((item) => item !== null) as Argument),
    );
  }
  if (value instanceof EnumMember) return scalarType("int4", "int4");
  return Buffer.isBuffer(value) ? scalarType("bytea", "bytea") : scalarType("text", "text");
}
