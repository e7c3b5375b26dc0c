import type { Session } from "../../session/session.js";
import { sql } from "../../sql/sql.js";
import type { PgType } from "../../values/formats/pg-type.js";
import { TYPE_LOOKUP, TypeRegistry } from "../../values/formats/type-registry.js";
import { t } from "../../values/t.js";

export interface CatalogColumn {
  readonly name: string;
  readonly type: PgType;
  readonly notNull: boolean;
  /** Whether the database fills it when an insert leaves it out. */
  readonly hasDefault: boolean;
  /** As it was declared, which the server does not enforce. */
  readonly dimensions: number;
}

/** A table, or anything else that can be selected from. */
export interface CatalogRelation {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  /** A view does not record which of its columns may be NULL. */
  readonly kind: "table" | "view" | "foreign";
  /** Whether its bare name finds it on the `search_path`. */
  readonly isVisible: boolean;
  /** A partition, or part of an extension. */
  readonly isAuxiliary: boolean;
  readonly columns: readonly CatalogColumn[];
}

export type Enums = ReadonlyMap<PgType, readonly string[]>;

const KIND = t.enum(["table", "view", "foreign"]);

/** The user's own schemas on the `search_path`. */
export async function searchPath(db: Session): Promise<string[]> {
  const schemas = await db.scalar("select pg_catalog.current_schemas(false)", t.array(t.string));
  return schemas.filter((name) => name !== "pg_catalog" && name !== "information_schema");
}

/** The labels of each enum that `types` has learned. */
export async function readEnums(db: Session, types: TypeRegistry): Promise<Enums> {
  const rows = await db.queryAll(
    "select enumtypid, array_agg(enumlabel order by enumsortorder) from pg_catalog.pg_enum group by 1",
    [t.int, t.array(t.string)],
  );
  return new Map(rows.flatMap(([oid, labels]) => (types.get(oid) ? [[types.get(oid)!, labels]] : [])));
}

/** The relations of `schemas` and of the `search_path`, by name. */
export async function readRelations(
  db: Session,
  schemas: readonly string[],
  types = new TypeRegistry(),
): Promise<CatalogRelation[]> {
  const relation = {
    oid: t.int,
    schema: t.string,
    name: t.string,
    kind: KIND,
    isVisible: t.boolean,
    isAuxiliary: t.boolean,
  };
  const column = { name: t.string, notNull: t.boolean, hasDefault: t.boolean, dimensions: t.int };
  const rows = await db.queryAll(
    sql`select c.oid, n.nspname, c.relname,
        case when c.relkind in ('v', 'm') then 'view' when c.relkind = 'f' then 'foreign' else 'table' end,
        pg_catalog.pg_table_is_visible(c.oid),
        c.relispartition or exists (
          select from pg_catalog.pg_depend d where d.classid = c.tableoid and d.objid = c.oid and d.deptype = 'e'
        ),
        a.attname, c.relkind not in ('v', 'm') and (a.attnotnull or t.typnotnull),
        a.atthasdef or a.attidentity <> '' or t.typdefault is not null, a.attndims, a.atttypid
      from pg_catalog.pg_class c
      join pg_catalog.pg_namespace n on n.oid = c.relnamespace
      join pg_catalog.pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
      join pg_catalog.pg_type t on t.oid = a.atttypid
      where c.relkind in ('r', 'p', 'f', 'v', 'm')
        and (n.nspname = any(${schemas}) or n.nspname = any(pg_catalog.current_schemas(true)))
      order by n.nspname, c.relname, a.attnum`,
    [relation, column, t.int],
  );
  types.learn(await db.queryAll(TYPE_LOOKUP, [[...new Set(rows.map(([, , oid]) => oid))]], t.string));
  const relations = new Map<number, CatalogRelation & { columns: CatalogColumn[] }>();
  for (const [about, attributes, typeOid] of rows) {
    if (!relations.has(about.oid)) relations.set(about.oid, { ...about, columns: [] });
    relations.get(about.oid)!.columns.push({ ...attributes, type: types.get(typeOid)! });
  }
  return [...relations.values()];
}
