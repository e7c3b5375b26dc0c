import { arrayType, builtInTypes, type PgType, scalarType } from "../values/pg-type.js";
import { type Answer, exchange } from "./exchange.js";
import type { Link } from "./link.js";

/** The given types and all they are made from. An array is what `array_in` reads; `int2vector` only looks like one. */
const LOOKUP = `with recursive wanted(oid) as (
  select pg_catalog.unnest($1::pg_catalog.oid[])
  union
  select case t.typtype when 'd' then t.typbasetype else t.typelem end from pg_catalog.pg_type t join wanted using (oid)
)
select pg_catalog.json_build_array(t.oid::int8, t.typname, t.typtype, t.typdelim, t.typbasetype::int8,
  case when t.typinput = 'pg_catalog.array_in'::pg_catalog.regproc then t.typelem::int8 else 0 end)
from pg_catalog.pg_type t join wanted using (oid)`;

type CatalogRow = [oid: number, name: string, sort: string, delimiter: string, base: number, element: number];

/** The types of one database: enums, domains and their arrays have OIDs that only its catalog explains. */
export class TypeCatalog {
  readonly #learned = new Map<number, PgType>();

  get(oid: number): PgType | undefined {
    return builtInTypes.get(oid) ?? this.#learned.get(oid);
  }

  /** Asks about those of `oids` that are unknown. Gives nothing when all are known. */
  async learn(link: Link, oids: readonly number[], insideBlock: boolean): Promise<Answer | undefined> {
    const unknown = [...new Set(oids)].filter((oid) => !this.get(oid));
    if (unknown.length === 0) return undefined;
    link.out.parse("", LOOKUP);
    link.out.bind("", "", [`{${unknown.join(",")}}`], []);
    link.out.execute("", 0);
    const answer = await exchange(link, "completion", insideBlock);
    const rows = new Map(answer.texts.map((text) => JSON.parse(text) as CatalogRow).map((row) => [row[0], row]));
    if (!answer.failed) for (const oid of unknown) this.#resolve(oid, rows);
    return answer;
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
