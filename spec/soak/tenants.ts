import { type Converter, Rollback, type Session, sql, t } from "rowsplit";
import type { Context } from "./journal.js";

/** Each type takes the others' values and changes them, so a statement that was prepared for another tenant shows. */
const TENANTS = [
  { name: "public", type: "int", converter: t.int, sample: (id: number) => id },
  { name: "acme", type: "text", converter: t.string, sample: (id: number) => `00${id}` },
  { name: "birch", type: "float8", converter: t.number, sample: (id: number) => id + 0.5 },
  { name: "cedar", type: "numeric", converter: t.decimal, sample: (id: number) => `${id}.50` },
] as const;
type Tenant = (typeof TENANTS)[number];

export const tenantSchemas = TENANTS.map(
  ({ name, type, sample }) => `
    create schema if not exists ${name};
    create table ${name}.notes (id int not null, value ${type} not null);
    create table ${name}.profile as select '${name}'::text as name, '${sample(7)}'::${type} as value;`,
).join("");

export const allNotes = TENANTS.map(
  ({ name }) => `select id, '${name}' as tenant, value::text as text from ${name}.notes`,
).join(" union all ");

const PROFILE = "select name, value from profile";

/** The statements have the same text for every tenant. */
function visit({ journal, random }: Context, tenant: Tenant = TENANTS[1 + random(TENANTS.length - 1)]!) {
  const id = ++journal.lastId;
  const value = tenant.sample(id);
  journal.notes.push({ id, tenant: tenant.name, text: String(value) });
  return {
    id,
    enter: random(2)
      ? sql`set local search_path = ${sql.identifier(tenant.name)}`
      : sql`select set_config('search_path', ${tenant.name}, true)`,
    write: sql`insert into notes values (${id}, ${value}) returning id, value`,
    converter: tenant.converter as Converter<unknown>,
    expected: [
      [id, value],
      [tenant.name, tenant.sample(7)],
    ],
  };
}

export async function tenantBlock(context: Context): Promise<void> {
  const { db, journal } = context;
  const { id, enter, write, converter, expected } = visit(context);
  const block = db.pipeline((p) => [
    p.exec(enter),
    p.queryOne(write, [t.int, converter]),
    p.queryOne(PROFILE, [t.string, converter]),
  ]);
  journal.check((await journal.record([{ id }], block)).slice(1), expected);
}

/** Visits a second tenant in a savepoint, whose rollback must bring back the first. */
export async function tenantTransaction(context: Context): Promise<void> {
  const { db, journal } = context;
  const [host, guest] = [visit(context), visit(context)];
  const work = async (session: Session, { write, converter, expected }: typeof host) =>
    journal.check(
      await Promise.all([
        session.queryOne(write, [t.int, converter]),
        session.queryOne(PROFILE, [t.string, converter]),
      ]),
      expected,
    );
  journal.receipts.push({ ids: [guest.id], verdict: "rolled back" });
  const transaction = db.transaction(async (tx) => {
    await tx.exec(host.enter);
    await tx.tryTransaction(async (inner) => {
      await inner.exec(guest.enter);
      await work(inner, guest);
      throw new Rollback();
    });
    await work(tx, host);
  });
  await journal.record([host], transaction);
}

/** Sets no search path, and so finds one that another call has left behind. */
export async function defaultTenant(context: Context): Promise<void> {
  const { db, journal } = context;
  const { id, write, converter, expected } = visit(context, TENANTS[0]);
  journal.check(
    [
      await journal.record([{ id }], db.queryOne(write, [t.int, converter])),
      await db.queryOne(PROFILE, [t.string, converter]),
    ],
    expected,
  );
}
