import { arrayType, builtInTypes, type PgType, partsOf, scalarType } from "./pg-type.js";

/** The given types and all they are made from. An array is what `array_in` reads; `int2vector` only looks like one. */
export const TYPE_LOOKUP = `with recursive wanted(oid) as (
  select pg_catalog.unnest($1::pg_catalog.oid[])
  union
  select part from pg_catalog.pg_type t join wanted using (oid), lateral (
    select case t.typtype when 'd' then t.typbasetype else t.typelem end
    union all select rngsubtype from pg_catalog.pg_range where rngtypid = t.oid
    union all select atttypid from pg_catalog.pg_attribute where attrelid = t.typrelid and attnum > 0
  ) as parts (part)
)
select pg_catalog.json_build_array(t.oid::int8, t.typname, t.typtype, t.typdelim, t.typbasetype::int8,
  case when t.typinput = 'pg_catalog.array_in'::pg_catalog.regproc then t.typelem::int8 else 0 end,
  (select rngsubtype::int8 from pg_catalog.pg_range where rngtypid = t.oid),
  array(select pg_catalog.json_build_array(attname, atttypid::int8) from pg_catalog.pg_attribute
    where attrelid = t.typrelid and attnum > 0 and not attisdropped order by attnum))::text
from pg_catalog.pg_type t where t.oid = any(array(select oid from wanted))`;

type CatalogField = readonly [name: string, oid: number];
type CatalogRow = [
  oid: number,
  name: string,
  sort: string,
  delimiter: string,
  base: number,
  element: number,
  subtype: number | null,
  fields: readonly CatalogField[],
];
const FIELDS = 7;

export const CHANGED_TYPE =
  "its type is new to this connection, as the schema has just changed; run the statement again";
const UNKNOWN: PgType = { ...scalarType("unknown", "text"), unreadable: CHANGED_TYPE };

/** The types of one database: enums, domains, composites and their arrays have OIDs that only its catalog explains. */
export class TypeRegistry {
  readonly #rows = new Map<number, CatalogRow>();
  readonly #resolved = new Map<number, PgType>();

  get(oid: number): PgType | undefined {
    return builtInTypes.get(oid) ?? this.#resolved.get(oid) ?? this.#resolve(oid);
  }

  /** Takes in the rows of {@link TYPE_LOOKUP}. */
  learn(texts: readonly string[]): void {
    const rows = texts.map((text) => JSON.parse(text) as CatalogRow);
    for (const row of rows) if (!this.#rows.has(row[0])) this.#rows.set(row[0], row);
    const lacks = (type: PgType): boolean => type === UNKNOWN || partsOf(type).some(lacks);
    this.#forget(lacks);
  }

  /** Replaces the fields of a known composite. True if they were others. */
  setFields(oid: number, fields: readonly CatalogField[]): boolean {
    const row = this.#rows.get(oid)!;
    const known = row[FIELDS];
    // The catalog names a domain, where a description names its base type.
    const isSame = (a: number, b: number): boolean => a === b || (this.get(a) ?? a) === (this.get(b) ?? b);
    const isKnown = ([name, type]: CatalogField, i: number): boolean =>
      name === known[i]![0] && isSame(type, known[i]![1]);
    if (fields.length === known.length && fields.every(isKnown)) return false;
    row[FIELDS] = fields;
    const holds = (type: PgType): boolean => type.oid === oid || partsOf(type).some(holds);
    this.#forget(holds);
    return true;
  }

  #forget(isOutdated: (type: PgType) => boolean): void {
    for (const [oid, type] of this.#resolved) if (isOutdated(type)) this.#resolved.delete(oid);
  }

  #resolve(oid: number): PgType | undefined {
    const row = this.#rows.get(oid);
    if (!row) return undefined;
    // Fields that were seen at different times could lead back here.
    this.#resolved.set(oid, UNKNOWN);
    const type = this.#make(row);
    this.#resolved.set(oid, type);
    return type;
  }

  #make([oid, name, sort, delimiter, base, element, subtype, fields]: CatalogRow): PgType {
    const inner = this.get(base || element);
    if (inner) return base ? inner : arrayType(inner);
    const type = scalarType(name, sort === "e" ? "text" : "other", delimiter);
    const part = (id: number): PgType => this.get(id) ?? UNKNOWN;
    if (subtype) return { ...type, hasParts: true, subtype: part(subtype) };
    if (sort !== "c") return type;
    return { ...type, hasParts: true, oid, fields: fields.map(([field, id]) => ({ name: field, type: part(id) })) };
  }
}
