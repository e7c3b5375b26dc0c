import { transformSync } from "esbuild";
import { ArgumentError, sql } from "rowsplit";
import { type Columns, from, type Query, Table } from "rowsplit/model";
import { expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { idsOf, Order, User, useShop } from "../shop/index.js";

const { db } = useShop();
const users = from(User);
const outside = {
  sql,
  orders: from(Order),
  users,
  yes: true,
  no: false,
  people: [{ ok: true, id: 1 }],
  both: (u: Columns<User>) => u.id.eq(1) && u.companyId.eq(1),
  isAnn: (u: Columns<User>) => u.id.eq(1),
  nothing: () => undefined,
  choose: (u: Columns<User>) => [u.id.eq(2), u.id.eq(1)][1],
};

/** The callback as it is written, and minified. */
function versionsOf(source: string): never[] {
  const body = `globalThis.make = (${Object.keys(outside)}) => (${source}\n)`;
  return [body, transformSync(body, { minify: true }).code].map((code) =>
    new Function("globalThis", `${code}; return globalThis.make`)({})(...Object.values(outside)),
  ) as never[];
}

it.each([
  "(u) => u.id.eq(1) && u.companyId.eq(1)",
  "(u) => u.id.eq(1) || u.id.eq(2)",
  "(u) => (u.id.eq(1) || u.id.eq(2)).not()",
  "(u) => u.age.gt(1).and(u.id.eq(1) || u.id.eq(2))",
  "(u) => yes && u.id.eq(1) && u.companyId.eq(1)",
  "(u) => !u.id.eq(1) || u.id.eq(2)",
  "(u) => u.id.eq(1) ? u.age.gt(1) : u.age.lt(1)",
  "(u) => u.age && u.id.eq(1)",
  "({ id, age: years }) => id.eq(1) || years.gt(1)",
  "function (u) { const a = u.id.eq(1), b = u.id.eq(2); return a || b; }",
  "(u) => { const a = u.id.eq(1); const b = u.companyId.eq(1); return a && b; }",
  "(u) => { let c = u.id.eq(1); if (yes) c &&= u.companyId.eq(1); return c; }",
  "(u) => [u.id.eq(1), u.companyId.eq(1)].reduce((a, b) => a && b)",
  "(u) => sql`id = 1` && sql`company_id = 1`",
  "(u) => isAnn(u) && u.companyId.eq(1)",
  "(u) => both(u)",
  "(u) => u.age.gt(1).and(both(u))",
  "both.bind(null)",
  "(u) => u.id.in(orders.where((o) => o.id.eq(1) && o.total.gt(1)).select('buyerId'))",
])("refuses %s", (source) => {
  for (const callback of versionsOf(source)) expect(() => users.where(callback)).toThrow(/takes as true/);
});

it.each([
  "(u) => yes && u.id.eq(1)",
  "(u) => (no && u.id.eq(2)) || u.id.eq(1)",
  "(u) => yes && u.id.eq(1) || u.id.eq(2)",
  "(u) => nothing(u) || u.id.eq(1)",
  "(u) => u.id.eq(no || (yes && 1))",
  "(u) => { const a = u.id.eq(1), b = u.id.eq(2); return yes && !no ? a : b; }",
  "(u) => { const a = u.id.eq(2), b = u.id.eq(1); return (no && a) || b; }",
  "(u) => { const a = u.id.eq(2), b = u.id.eq(1).and(u.id.gt(-0)); return no && yes ? a : b; }",
  "(u) => { let c; if (no) c = u.id.eq(2); return c ? c.and(u.age.gt(1)) : u.id.eq(1); }",
  "(u) => { const c = yes ? u.id.eq(1) : undefined; return c && c.and(u.age.gt(1)); }",
  "(u) => choose(u)",
  "(u) => { if (yes) { const no = u.id.eq(1); return no.and(no); } return no ? u.id.eq(2) : u.id.eq(3); }",
  "(u) => u.id.in(people.filter((u) => u.ok && u.id).map((u) => u.id))",
  "(u) => u.id.eq(1).and(u.name.not.eq('u.id.eq(1) && ' + /u.id || '/.source + `u.id && `)) // u.id && 1",
  "(u) => (u['i' + 'd'.repeat(+yes)] || u.age).eq(1)",
  "(u) => yes && u.id.in(orders.where({ total: 10 }).select('buyerId'))",
  "(u) => yes && u.id.in(users.where((u) => u.age.eq(40)))",
])("takes %s", async (source) => {
  for (const callback of versionsOf(source)) expect(idsOf(await users.where(callback).all(db()))).toEqual([1]);
});

it("takes a callback that picks by turns, and runs one that leaves nothing out once", async () => {
  let calls = 0;
  const byTurns = users.where((u) => {
    const [a, b] = [u.id.eq(1), u.id.eq(2)];
    return outside.yes && calls++ % 2 === 0 ? a : b;
  });
  expect(idsOf(await byTurns.all(db()))).toEqual([1]);
  calls = 0;
  users.where((u) => (outside.yes && ++calls ? u.id.in(from(Order).where({ id: 1 })) : u.id.isNull()));
  expect(calls).toBe(1);
});

it("looks at orders, refinements and scopes", async () => {
  @Table("users")
  class Careless extends User {
    static defaultScope(query: Query<Careless>): Query<Careless> {
      return query.where({ id: 1 }) && query.where({ companyId: 1 });
    }
  }
  for (const build of [
    () => users.orderBy((u) => u.age.desc() && u.name.asc()),
    () => users.where((u) => sql`${u.id} = 1` && sql`${u.age} > 1`),
    () => users.orderBy((u) => u.age || u.name),
    () => users.innerJoin("sales").where((_, { sales }) => sales.id.eq(1) || sales.id.eq(2)),
    () => users.whereHas("sales", (q) => q.where((o) => o.id.eq(1) && o.total.gt(1))),
    () => users.preload("sales", (q) => q.where({ id: 1 }) || q.where({ id: 2 })),
    () => users.scopes({ odd: (q) => q.where({ id: 1 }) || q.where({ id: 3 }) }).odd(),
  ])
    expect(build).toThrow(/takes as true/);
  await failure(db(), from(Careless).deleteAll(db()), ArgumentError, "&&");
  expect(await users.count(db())).toBe(4);
});
