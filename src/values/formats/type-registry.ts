import { arrayType, builtInTypes, type PgType, scalarType } from "./pg-type.js";

/** The given types and all they are made from. An array is what `array_in` reads; `int2vector` only looks like one. */
export const TYPE_LOOKUP = `with recursive wanted(oid) as (
  select pg_catalog.unnest($1::pg_catalog.oid[])
  union
  select case t.typtype when 'd' then t.typbasetype else t.typelem end from pg_catalog.pg_type t join wanted using (oid)
)
select pg_catalog.json_build_array(t.oid::int8, t.typname, t.typtype, t.typdelim, t.typbasetype::int8,
  case when t.typinput = 'pg_catalog.array_in'::pg_catalog.regproc then t.typelem::int8 else 0 end)::text
from pg_catalog.pg_type t join wanted using (oid)`;

type CatalogRow = [oid: number, name: string, sort: string, delimiter: string, base: number, element: number];

/** The types of one database: enums, domains and their arrays have OIDs that only its catalog explains. */
export class TypeRegistry {
  readonly #learned = new Map<number, PgType>();

  get(oid: number): PgType | undefined {
    return builtInTypes.get(oid) ?? this.#learned.get(oid);
  }

  /** Takes in the rows of {@link TYPE_LOOKUP}. */
  learn(texts: readonly string[]): void {
    const rows = new Map(texts.map((text) => JSON.parse(text) as CatalogRow).map((row) => [row[0], row]));
    for (const oid of rows.keys()) this.#resolve(oid, rows);
  }

  #resolve(oid: number, rows: ReadonlyMap<number, CatalogRow>): PgType | undefined {
    const row = rows.get(oid);
    if (this.get(oid) || !row) return this.get(oid);
    const [, name, sort, delimiter, base, element] = row;
    const inner = this.#resolve(base || element, rows);
    const type = inner
      ? base
        ? inner
        : arrayType(inner)
      : scalarType(name, sort === "e" ? "text" : "other", delimiter);
    this.#learned.set(oid, type);
    return type;
  }
}
