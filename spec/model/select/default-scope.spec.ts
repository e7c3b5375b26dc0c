import fc from "fast-check";
import { ArgumentError, Column, PrimaryKey, sql, t } from "rowsplit";
import { BelongsTo, from, HasMany, type Query, Table } from "rowsplit/model";
import { beforeEach, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { idsOf, useShop } from "../shop/index.js";

const { db } = useShop(`
  create table teams as select i as id from generate_series(1, 6) i;
  create table labels as select i as id from generate_series(1, 4) i;
  create table tasks as
    select i as id, i % 2 + 1 as tenant, nullif(i * 5 % 7, 0) as team_id, i % 4 + 1 as label_id, nullif(i % 5, 4) as size
    from generate_series(1, 12) i;
`);
let tenant: number | undefined;
beforeEach(() => {
  tenant = undefined;
});

@Table()
class Label {
  @PrimaryKey() id!: number;
}

@Table()
class Team {
  @PrimaryKey() id!: number;
  @HasMany(() => Task) tasks?: Task[];
  @HasMany(() => Label, { through: ["tasks", "label"] }) labels?: Label[];
}

@Table()
class Task {
  @PrimaryKey() id!: number;
  @Column() tenant!: number;
  @Column({ nullable: true }) teamId!: number | null;
  @Column() labelId!: number;
  @Column({ nullable: true }) size!: number | null;
  @BelongsTo(() => Label) label?: Label;

  static defaultScope(query: Query<Task>): Query<Task> {
    if (tenant === undefined) throw new ArgumentError("no tenant");
    return query.where({ tenant });
  }
}

const tasks = from(Task);
const teams = from(Team).orderBy("id");
const plain = (text: string) => db().queryAll(text, t.int);

it.each([
  ["a query", tasks.orderBy("id"), "select id from mine"],
  ["a join", teams.innerJoin("tasks"), "select team_id from mine where team_id > 0"],
  ["whereHas", teams.whereHas("tasks", tasks.where({ size: 1 })), "select team_id from mine where size = 1"],
  ["a through", teams.whereHas("labels", (q) => q.where({ id: 2 })), "select team_id from mine where label_id = 2"],
  [
    "in()",
    teams.where((x) => x.id.in(tasks.limit(2).select("teamId"))),
    "select * from (select team_id from mine order by id limit 2) x",
  ],
  [
    "sql",
    teams.where((x) => sql`exists ${tasks.where((k) => k.labelId.eq(x.id))}`),
    "select distinct label_id from mine",
  ],
])("asks the scope of %s each time it runs", async (_, query, text) => {
  const seen = new Set<string>();
  for (tenant of [1, 2]) {
    const expected = await plain(`with mine as (select * from tasks where tenant = ${tenant}) ${text} order by 1`);
    expect(idsOf(await query.all(db()))).toEqual(expected);
    seen.add(String(expected));
  }
  expect(seen.size).toBe(2);
});

it("takes the scope as of the call, also for what runs later", async () => {
  const loaded = teams.where({ id: 3 }).preload("tasks").preload("labels");
  const fragment = sql`select min(id) from ${tasks} as x`;
  const start = (id: number) => {
    tenant = id;
    return [loaded.first(db()), db().scalar(fragment), tasks.orderBy("id").stream(db())] as const;
  };
  const started = [start(1), start(2)];
  tenant = undefined;
  const results = [];
  for (const [team, least] of started)
    results.push([idsOf((await team).tasks), idsOf((await team).labels), await least]);
  expect(results).toEqual([
    [[2], [3], 2],
    [[9], [2], 1],
  ]);
  const streamed = [];
  for await (const task of started[0]![2]) streamed.push(task.id);
  expect(streamed).toEqual([2, 4, 6, 8, 10, 12]);
  await failure(db(), tasks.deleteAll(db()), ArgumentError, "no tenant");
  expect(await tasks.unscoped().count(db())).toBe(12);
});

it("refuses a scope that needs itself, a hidden outer column, and sides of or() that differ in shape", async () => {
  @Table("teams")
  class Loop extends Team {
    static defaultScope(query: Query<Loop>): Query<Loop> {
      return query.where((x) => x.id.in(from(Loop)));
    }
  }
  await failure(db(), from(Loop).all(db()), ArgumentError, "Loop.defaultScope leads back");
  expect(() => tasks.where((a) => sql`exists ${tasks.where((b) => b.size.gt(a.size))}`)).toThrow("same table");
  expect(() => teams.where((a) => a.id.in(teams.whereHas("tasks", (q) => q.where((k) => k.size.eq(a.id)))))).toThrow(
    "same table",
  );
  expect(() => tasks.or(tasks.limit(1))).toThrow("criteria only");
  expect(() => teams.innerJoin("tasks").or(teams)).toThrow("same joins");
  expect(() => tasks.or(teams as never)).toThrow("a query on Task");
  expect(() => tasks.where((k) => k.id.eq(teams as never))).toThrow("select()");
});

it("lets a subquery use the columns of the query right around it, at any depth", async () => {
  tenant = 1;
  const inner = () => teams.where((b) => sql`exists ${tasks.where((k) => k.labelId.eq(b.id))}`);
  expect(idsOf(await teams.where((a) => a.id.in(inner())).all(db()))).toEqual([1, 3]);
  const kept = inner();
  expect(idsOf(await teams.where((a) => a.id.in(kept)).all(db()))).toEqual([1, 3]);
});

it("drops the scope from both sides of an or(), and lets a scope be called or", async () => {
  tenant = 1;
  const mixed = tasks.where({ id: 1 }).or(tasks.unscoped().where({ id: 3 }));
  expect([await mixed.count(db()), await mixed.unscoped().count(db())]).toEqual([1, 2]);
  expect(
    await tasks
      .scopes({ or: (q) => q.limit(1) })
      .or()
      .count(db()),
  ).toBe(1);
});

/** A query, and apart from it the SQL for its conditions on `tasks`, where `$T` is the tenant. */
interface Pair {
  readonly query: Query<Task>;
  readonly where: string;
}

const small = fc.nat(4);
const { pair } = fc.letrec<{ pair: Pair }>((tie) => {
  const narrowed = <T>(by: fc.Arbitrary<T>, narrow: (query: Query<Task>, by: T) => [Query<Task>, string]) =>
    fc.tuple(tie("pair"), by).map(([base, value]): Pair => {
      const [query, where] = narrow(base.query, value);
      return { query, where: `(${base.where}) and ${where}` };
    });
  return {
    pair: fc.oneof(
      { maxDepth: 4, depthSize: "large" },
      fc.tuple(fc.boolean(), small).map(([scoped, n]) => ({
        query: (scoped ? tasks : tasks.unscoped()).where((k) => k.size.not.eq(n)),
        where: `${scoped ? "tenant = $T and " : ""}size <> ${n}`,
      })),
      fc.constantFrom({ query: tasks, where: "tenant = $T" }, { query: tasks.none(), where: "false" }),
      narrowed(small, (q, n) => [q.where((k) => k.teamId.gt(n)), `team_id > ${n}`]),
      narrowed(tie("pair"), (q, inner) => [
        q.where((k) => k.labelId.in(inner.query)),
        `label_id in (select id from tasks where ${inner.where})`,
      ]),
      narrowed(tie("pair"), (q, inner) => [
        q.where((k) => k.id.not.in(inner.query.limit(2).select("size"))),
        `id not in (select size from tasks where ${inner.where} order by id limit 2)`,
      ]),
      narrowed(tie("pair"), (q, inner) => [
        q.where((k) => sql`${k.teamId} in (select id from ${from(Team).whereHas("tasks", inner.query)} as x)`),
        `team_id in (select team_id from tasks where ${inner.where})`,
      ]),
      {
        weight: 3,
        arbitrary: fc
          .tuple(tie("pair"), tie("pair"))
          .map(([a, b]) => ({ query: a.query.or(b.query), where: `(${a.where}) or (${b.where})` })),
      },
      fc.tuple(tie("pair"), small).map(([{ query, where }, n]) => ({
        query: query.where({ size: n }).or(query.where({ labelId: n })),
        where: `(${where}) and (size = ${n} or label_id = ${n})`,
      })),
    ),
  };
});

it("gives what plain SQL gives, for random queries with or, subqueries and scopes", async () => {
  const results = new Set<string>();
  await fc.assert(
    fc.asyncProperty(pair, async ({ query, where }) => {
      for (tenant of [1, 2]) {
        const [expected, all, count] = await Promise.all([
          plain(`select id from tasks where ${where.replaceAll("$T", String(tenant))} order by id`),
          query.orderBy("id").all(db()),
          query.count(db()),
        ]);
        expect([idsOf(all), count]).toEqual([expected, expected.length]);
        results.add(String(expected));
      }
    }),
    { seed: 7, numRuns: 80 },
  );
  expect(results.size).toBeGreaterThan(25);
});
