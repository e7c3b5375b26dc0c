import fc from "fast-check";
import { Column, PrimaryKey } from "rowsplit";
import { type Columns, type Condition, from, insert, Table } from "rowsplit/model";
import { expect, it } from "vitest";
import { useShop } from "../shop/index.js";

const { db } = useShop('create table samples (id int primary key, a int, b int, word text collate "C" not null)');

@Table()
class Sample {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) a!: number | null;
  @Column({ nullable: true }) b!: number | null;
  @Column() word!: string;
}

/** A criterion, for the server and in memory. `null` is SQL's unknown. */
interface Criterion {
  build(columns: Columns<Sample>): Condition;
  holds(row: Sample): boolean | null;
}

const small = fc.nat(4);
const word = fc.constantFrom("a", "ab", "B", "b'", "");
const numeric = fc.constantFrom("a", "b", "id");
const not = (value: boolean | null) => (value === null ? null : !value);
const COMPARISONS = {
  eq: (x: number, y: number) => x === y,
  gt: (x: number, y: number) => x > y,
  gte: (x: number, y: number) => x >= y,
  lt: (x: number, y: number) => x < y,
  lte: (x: number, y: number) => x <= y,
};

const { criterion } = fc.letrec<{ criterion: Criterion }>((tie) => ({
  criterion: fc.oneof(
    { maxDepth: 3 },
    fc.tuple(numeric, fc.constantFrom("eq", "gt", "gte", "lt", "lte"), small, fc.boolean()).map(
      ([name, op, value, negated]): Criterion => ({
        build: (s) => (negated ? s[name].not : s[name])[op](value),
        holds: (row) => (row[name] === null ? null : COMPARISONS[op](row[name], value) !== negated),
      }),
    ),
    fc.tuple(numeric, fc.array(fc.option(small), { maxLength: 3 })).map(
      ([name, values]): Criterion => ({
        build: (s) => s[name].in(values),
        holds: (row) => values.includes(row[name]) || (row[name] === null && values.length > 0 ? null : false),
      }),
    ),
    fc.tuple(numeric, small, small).map(
      ([name, low, high]): Criterion => ({
        build: (s) => s[name].between(low, high),
        holds: (row) => (row[name] === null ? null : row[name] >= low && row[name] <= high),
      }),
    ),
    numeric.map((name): Criterion => ({ build: (s) => s[name].eq(null), holds: (row) => row[name] === null })),
    word.map(
      (start): Criterion => ({
        build: (s) => s.word.lower().like(`${start}%`),
        holds: (row) => row.word.toLowerCase().startsWith(start),
      }),
    ),
    tie("criterion").map(
      (inner): Criterion => ({ build: (s) => inner.build(s).not(), holds: (row) => not(inner.holds(row)) }),
    ),
    fc.tuple(tie("criterion"), fc.constantFrom("and", "or"), tie("criterion")).map(
      ([left, op, right]): Criterion => ({
        build: (s) => left.build(s)[op](right.build(s)),
        holds(row) {
          const sides = [left.holds(row), right.holds(row)];
          const decisive = op === "or";
          return sides.includes(decisive) ? decisive : sides.includes(null) ? null : !decisive;
        },
      }),
    ),
  ),
}));

const term = fc.record({
  name: fc.constantFrom("a", "b", "word"),
  direction: fc.constantFrom("asc", "desc"),
  nulls: fc.constantFrom(undefined, "first", "last"),
});
type Term = typeof term extends fc.Arbitrary<infer T> ? T : never;

function compare(terms: readonly Term[], x: Sample, y: Sample): number {
  for (const { name, direction, nulls = direction === "asc" ? "last" : "first" } of terms) {
    const [left, right] = [x[name], y[name]];
    if (left === right) continue;
    if (left === null || right === null) return (left === null) === (nulls === "first") ? -1 : 1;
    return left < right === (direction === "asc") ? -1 : 1;
  }
  return x.id - y.id;
}

it("gives what an evaluation in memory gives, for random queries", async () => {
  const values = fc.sample(fc.record({ a: fc.option(small), b: fc.option(small), word }), { seed: 1, numRuns: 25 });
  const rows = await insert(
    db(),
    Sample,
    values.map((value, i) => ({ ...value, id: (i * 7) % 25 })),
  );
  const lengths = new Set<number>();
  const bound = fc.option(fc.nat(12), { freq: 2, nil: undefined });

  await fc.assert(
    fc.asyncProperty(
      fc.array(criterion, { maxLength: 2 }),
      fc.array(term, { maxLength: 3 }),
      bound,
      bound,
      async (criteria, terms, limit, offset) => {
        let query = criteria.reduce((q, { build }) => q.where(build), from(Sample));
        for (const { name, direction, nulls } of terms) query = query.orderBy((s) => s[name][direction]({ nulls }));
        if (limit !== undefined) query = query.limit(limit);
        if (offset !== undefined) query = query.offset(offset);
        const matching = rows.filter((row) => criteria.every(({ holds }) => holds(row) === true));
        const expected = matching
          .sort((x, y) => compare(terms, x, y))
          .slice(offset)
          .slice(0, limit);
        lengths.add(expected.length);

        const tx = await db().beginTransaction();
        try {
          const all = await query.all(tx);
          if (terms.length === 0 && limit === undefined && offset === undefined) all.sort((x, y) => x.id - y.id);
          expect(all).toEqual(expected);
          expect([await query.count(tx), await query.exists(tx)]).toEqual([expected.length, expected.length > 0]);
          expect([await query.firstOrNull(tx), await query.lastOrNull(tx)]).toEqual([
            expected[0] ?? null,
            expected.at(-1) ?? null,
          ]);
          expect(await query.deleteAll(tx)).toBe(expected.length);
          expect(await from(Sample).orderBy("id").all(tx)).toEqual(
            rows.filter((row) => !expected.includes(row)).sort((x, y) => x.id - y.id),
          );
        } finally {
          await tx.rollback();
        }
      },
    ),
    { seed: 42, numRuns: 250 },
  );
  expect(lengths.size).toBeGreaterThan(15);
});
