import type { Session } from "../session/session.js";
import { sql } from "../sql/sql.js";
import type { PgType } from "../values/pg-type.js";
import { t } from "../values/t.js";
import { TYPE_LOOKUP, TypeRegistry } from "../values/type-registry.js";

export interface CatalogColumn {
  readonly name: string;
  readonly type: PgType;
  readonly notNull: boolean;
}

/** A table, or anything else that can be selected from. */
export interface CatalogRelation {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** A view does not record which of its columns may be NULL. */
  readonly isView: boolean;
  /** Whether its bare name finds it on the `search_path`. */
  readonly isVisible: boolean;
  readonly columns: readonly CatalogColumn[];
}

/** The relations of `schemas` and of the `search_path`, by name. */
export async function readRelations(db: Session, schemas: readonly string[]): Promise<CatalogRelation[]> {
  const relation = { oid: t.int, schema: t.string, name: t.string, isView: t.boolean, isVisible: t.boolean };
  const rows = await db.queryAll(
    sql`select c.oid, n.nspname, c.relname, c.relkind in ('v', 'm'), pg_catalog.pg_table_is_visible(c.oid),
        a.attname, a.atttypid, a.attnotnull or t.typnotnull
      from pg_catalog.pg_class c
      join pg_catalog.pg_namespace n on n.oid = c.relnamespace
      join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
      join pg_catalog.pg_type t on t.oid = a.atttypid
      where c.relkind in ('r', 'p', 'f', 'v', 'm')
        and (n.nspname = any(${schemas}) or n.nspname = any(pg_catalog.current_schemas(true)))
      order by n.nspname, c.relname, a.attnum`,
    [relation, t.string, t.int, t.boolean],
  );
  const types = new TypeRegistry();
  types.learn(await db.queryAll(TYPE_LOOKUP, [[...new Set(rows.map(([, , oid]) => oid))]], t.string));
  const relations = new Map<number, CatalogRelation & { columns: CatalogColumn[] }>();
  for (const [about, name, typeOid, notNull] of rows) {
    if (!relations.has(about.oid)) relations.set(about.oid, { ...about, columns: [] });
    relations.get(about.oid)!.columns.push({ name, type: types.get(typeOid)!, notNull });
  }
  return [...relations.values()];
}
