import type { ConstraintError } from "../../errors.js";
import type { Slot } from "../../mapping/declare/layout.js";
import type { Session } from "../../session/session.js";
import { sql } from "../../sql/sql.js";
import { t } from "../../values/t.js";
import type { ModelInfo } from "../declare/model-info.js";

/** In an index expression as the server prints it: a string, a cast or collation, or a name and whether it is called. */
const TOKEN = /'[^']*'|(?:::|COLLATE )(?:(?:"[^"]*")+|[\w.]| (?=[a-z]))+|(?:((?:"[^"]*")+)|(\w+))([(.])?/g;

/** The model's columns in the unique or foreign key that a write to it broke. */
export async function slotsOfBrokenKey(db: Session, model: ModelInfo, error: ConstraintError): Promise<Slot[]> {
  // Another table with no context is a partition, or refers to this one. With a context, a trigger wrote to it.
  if (error.table !== model.table.name && error.where !== undefined) return [];
  const parts = error.columns.length > 0 ? error.columns : await readKey(db, model, error);
  const slotOf = (name: string) => model.layout.slots.find(({ names }) => names[0] === name) ?? [];
  const isExpression = (part: string) => error.kind === "unique" && part.includes("(");
  const slots = parts.flatMap((part) => [part, ...(isExpression(part) ? namesIn(part) : [])]).flatMap(slotOf);
  return [...new Set(slots)];
}

function namesIn(expression: string): string[] {
  return [...expression.matchAll(TOKEN)].flatMap(([, quoted, bare, isCalled]) =>
    isCalled ? [] : (quoted?.slice(1, -1).replaceAll('""', '"') ?? bare ?? []),
  );
}

/** The server names no columns under row security, or to a role that may not read them. */
function readKey(db: Session, model: ModelInfo, error: ConstraintError): Promise<string[]> {
  const { schema = "", table = "", constraint = "" } = error;
  const owner = sql`(
    select c.oid from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = c.relnamespace
    where n.nspname = ${schema} and c.relname = ${table})`;
  const query =
    error.kind === "unique"
      ? sql`select coalesce(a.attname::text, '(' || pg_catalog.pg_get_indexdef(i.indexrelid, place, true) || ')')
            from pg_catalog.pg_index i
            join pg_catalog.pg_class c on c.oid = i.indexrelid
            cross join pg_catalog.generate_series(1, i.indnkeyatts::int) place
            left join pg_catalog.pg_attribute a on a.attrelid = i.indrelid and a.attnum = i.indkey[place - 1]
            where i.indrelid = ${owner} and c.relname = ${constraint} order by place`
      : sql`select a.attname::text
            from pg_catalog.pg_constraint k
            join pg_catalog.pg_class parent on parent.oid = k.confrelid
            join pg_catalog.pg_attribute a on case
              when parent.relname = ${model.table.name} and k.confrelid <> k.conrelid
              then a.attrelid = k.confrelid and a.attnum = any(k.confkey)
              else a.attrelid = k.conrelid and a.attnum = any(k.conkey) end
            where k.conrelid = ${owner} and k.conname = ${constraint} order by a.attnum`;
  return db.queryAll(query, t.string);
}
