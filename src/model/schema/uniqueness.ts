import type { Session } from "../../session/session.js";
import { sql } from "../../sql/sql.js";
import { t } from "../../values/t.js";

/** An index under which no two rows are equal in `columns`, unless one of those is NULL. */
interface UniqueIndex {
  readonly table: number;
  readonly isPrimary: boolean;
  readonly columns: readonly string[];
  /** Whether it also keeps apart rows with NULL. */
  readonly holdsForNull: boolean;
}

interface Partitioning {
  readonly table: number;
  /** The columns that decide a row's partition; an expression is "". */
  readonly columns: readonly string[];
  readonly partitions: readonly number[];
  /** Those of `partitions` that are foreign tables, whose indexes are on another server. */
  readonly foreign: readonly number[];
}

/** What keeps the rows of some tables, and of their partitions, apart. */
export interface Uniqueness {
  readonly indexes: readonly UniqueIndex[];
  readonly partitionings: readonly Partitioning[];
}

const NAME = '[a-z_][a-z0-9_]*|"(?:[^"]|"")+"';
/** A column, also inside functions that give NULL only for NULL: where `lower(email)` is unique, so is `email`. */
const COLUMN = new RegExp(String.raw`^(?:(?:lower|upper|btrim|md5)?\(|TRIM\(BOTH FROM )*(${NAME})(?:\)|::text)*$`);
const NOT_NULL = new RegExp(`(${NAME}) IS NOT NULL(?: AND |$)`, "gy");

export async function readUniqueness(db: Session, tables: readonly number[]): Promise<Uniqueness> {
  const family = sql`(select member from pg_catalog.unnest(${tables}::pg_catalog.oid[]) as root,
    lateral (select root union select relid from pg_catalog.pg_partition_tree(root)) as tree (member))`;
  // A deferrable constraint counts, as it holds in all that is committed. Servers before 15 have no indnullsnotdistinct.
  const rows = await db.queryAll(
    sql`select i.indrelid, i.indisprimary,
        array(select pg_catalog.pg_get_indexdef(i.indexrelid, n, true)
          from pg_catalog.generate_series(1, i.indnkeyatts) as n order by n),
        coalesce(pg_catalog.pg_get_expr(i.indpred, i.indrelid, true), ''),
        pg_catalog.to_jsonb(i) @> '{"indnullsnotdistinct": true}'
      from pg_catalog.pg_index i
      where i.indrelid in ${family} and i.indisvalid and (i.indisunique or exists (
        select from pg_catalog.pg_constraint c where c.conindid = i.indexrelid and c.contype = 'x'
          and '=' = all (select oprname from pg_catalog.pg_operator o where o.oid = any (c.conexclop))))`,
    { table: t.int, isPrimary: t.boolean, parts: t.array(t.string), predicate: t.string, nullsEqual: t.boolean },
  );
  const indexes = rows.flatMap(({ table, isPrimary, parts, predicate, nullsEqual }) => {
    const columns = parts.flatMap((part) => COLUMN.exec(part)?.[1] ?? []);
    // A predicate may leave out only rows that have NULL in the index's own columns.
    const rest = predicate.replace(NOT_NULL, (test, name: string) => (columns.includes(name) ? "" : test));
    if (columns.length < parts.length || rest !== "") return [];
    return { table, isPrimary, columns: columns.map(unquote), holdsForNull: nullsEqual && predicate === "" };
  });
  const partitionings = await db.queryAll(
    sql`select p.partrelid,
        array(select coalesce(a.attname, '') from pg_catalog.unnest(p.partattrs::int2[]) as number
          left join pg_catalog.pg_attribute a on a.attrelid = p.partrelid and a.attnum = number),
        array(select inhrelid from pg_catalog.pg_inherits where inhparent = p.partrelid),
        array(select inhrelid from pg_catalog.pg_inherits join pg_catalog.pg_foreign_table on ftrelid = inhrelid
          where inhparent = p.partrelid)
      from pg_catalog.pg_partitioned_table p where p.partrelid in ${family}`,
    { table: t.int, columns: t.array(t.string), partitions: t.array(t.int), foreign: t.array(t.int) },
  );
  return { indexes, partitionings };
}

function unquote(name: string): string {
  return name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name;
}

/** Whether no two rows of `table` can be equal in the columns `key`, of which those in `nullable` may be NULL. */
export function isUnique(
  known: Uniqueness,
  table: number,
  key: readonly string[],
  nullable: readonly string[],
): boolean {
  const inKey = (name: string): boolean => key.includes(name);
  const proves = ({ columns, holdsForNull }: UniqueIndex): boolean =>
    columns.every((name) => inKey(name) && (holdsForNull || !nullable.includes(name)));
  if (known.indexes.some((index) => index.table === table && proves(index))) return true;
  // When the key decides the partition, it is enough that it is unique in each. A foreign one is believed.
  const partitioning = known.partitionings.find((entry) => entry.table === table);
  if (!partitioning) return false;
  const { columns, partitions, foreign } = partitioning;
  return (
    partitions.length > 0 &&
    columns.every(inKey) &&
    partitions.every((partition) => foreign.includes(partition) || isUnique(known, partition, key, nullable))
  );
}
