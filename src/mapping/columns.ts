import { quoteName, Sql } from "../sql/sql.js";
import { layoutOf } from "./declare/layout.js";
import type { Class } from "./declare/metadata.js";

/** A class's quoted column list, by `key` or in snake case: `columns(User, "u")` is `"u"."id", "u"."created_at"`. */
export function columns(type: Class, table?: string): Sql {
  const qualifier = table === undefined ? "" : `${quoteName(table)}.`;
  const names = layoutOf(type).slots.map(({ names }) => qualifier + quoteName(names[0]));
  return new Sql([names.join(", ")], []);
}
