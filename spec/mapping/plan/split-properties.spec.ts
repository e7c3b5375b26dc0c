import fc from "fast-check";
import { defineEntity, MappingError } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";

const names = ["a", "b", "c", "d", "e"];
const tables = [0, 1, 2, 3];
const absent = -1;

/** Every cell holds a different number, so a property filled from the wrong column shows. */
const cell = (source: number, name: string) => source * 10 + names.indexOf(name);
const rowOf = (source: number) => names.map((name) => `${cell(source, name)} as ${name}`).join();

const db = useConnection(`
  ${tables.map((i) => `create table t${i} as select ${rowOf(i)};`).join("\n")}
  create table shared as ${tables.map((i) => `select ${rowOf(i)}, ${i} as source`).join(" union all ")};
`);

interface Segment {
  selected: string[];
  required: string[];
  defaulted: string[];
  strict: boolean;
  /** Selected columns that are expressions, and so have no source table. */
  computed: string[];
}

/** A random class, with a select list that satisfies it. */
function segmentOf(selected: string[]): fc.Arbitrary<Segment> {
  return fc
    .record({
      required: fc.subarray(selected, { minLength: 1 }),
      others: fc.subarray(names),
      strict: fc.boolean(),
      computed: fc.subarray(selected),
    })
    .map(({ required, others, strict, computed }) => {
      const known = new Set(strict ? [...others, ...selected] : others);
      return { selected, required, strict, computed, defaulted: [...known].filter((name) => !required.includes(name)) };
    });
}

const selection = fc.shuffledSubarray(names, { minLength: 1, maxLength: 4 });
const sizes = { minLength: 2, maxLength: tables.length };
const segments = fc.array(selection.chain(segmentOf), sizes);

function classOf({ required, defaulted, strict }: Segment) {
  class Random {
    [property: string]: number;
  }
  const fields = [...required.map((name) => [name, {}]), ...defaulted.map((name) => [name, { default: absent }])];
  defineEntity(Random, Object.fromEntries(fields), { strict });
  return Random;
}

function intended(parts: Segment[]) {
  return parts.map(({ selected, required, defaulted }, source) =>
    Object.fromEntries(
      [...required, ...defaulted].map((name) => [name, selected.includes(name) ? cell(source, name) : absent]),
    ),
  );
}

/** By brute force: for each cut that fits by names alone, the columns that it gives to each class. */
function readings(parts: Segment[], columns: string[], start = 0): string[] {
  const [part, ...rest] = parts;
  if (!part) return start === columns.length ? [""] : [];
  const found = new Set<string>();
  for (let end = start + 1; end <= columns.length; end++) {
    const slice = columns.slice(start, end);
    const known = slice.filter((name) => part.required.includes(name) || part.defaulted.includes(name));
    if (new Set(known).size < known.length || (part.strict && known.length < slice.length)) continue;
    if (!part.required.every((name) => slice.includes(name))) continue;
    const positions = known.map((name) => start + slice.indexOf(name));
    for (const tail of readings(rest, columns, end)) found.add(`${positions};${tail}`);
  }
  return [...found];
}

const isAmbiguous = (parts: Segment[]) =>
  readings(
    parts,
    parts.flatMap((part) => part.selected),
  ).length > 1;

/** Reads the row, and checks that it is right. False if the split was refused. */
async function splits(
  parts: Segment[],
  isComputed: (part: Segment, name: string) => boolean,
  table = (i: number) => `t${i}`,
) {
  const list = parts.flatMap((part, i) =>
    part.selected.map((name) => `s${i}.${name}${isComputed(part, name) ? ` + 0 as ${name}` : ""}`),
  );
  const query = `select ${list.join(", ")} from ${parts.map((_, i) => `${table(i)} s${i}`).join(", ")}`;
  const row = await db()
    .queryOne(query, parts.map(classOf))
    .catch((error: unknown) => {
      if (error instanceof MappingError) return null;
      throw error;
    });
  if (row) expect(row, query).toEqual(intended(parts));
  return row !== null;
}

const runs = { seed: 20240301, numRuns: 400 };

it("always splits when each class has a table of its own", async () => {
  await fc.assert(
    fc.asyncProperty(segments, (parts) => splits(parts, () => false)),
    runs,
  );
});

it("without source tables, refuses only what is ambiguous and is never wrong", async () => {
  const outcomes = new Set<boolean>();
  await fc.assert(
    fc.asyncProperty(segments, async (parts) => {
      const split = await splits(parts, () => true);
      outcomes.add(split);
      return split || isAmbiguous(parts);
    }),
    runs,
  );
  expect(outcomes).toEqual(new Set([true, false]));
});

it("is never wrong when only some columns have a source table", async () => {
  await fc.assert(
    fc.asyncProperty(
      segments,
      async (parts) => (await splits(parts, (part, name) => part.computed.includes(name))) || isAmbiguous(parts),
    ),
    runs,
  );
});

it("is never wrong on a self-join that selects the same columns in different orders", async () => {
  const selfJoins = selection.chain((selected) =>
    fc.array(fc.shuffledSubarray(selected, { minLength: selected.length }).chain(segmentOf), sizes),
  );
  const table = (i: number) => `(select * from shared where source = ${i})`;
  await fc.assert(
    fc.asyncProperty(selfJoins, async (parts) => (await splits(parts, () => false, table)) || isAmbiguous(parts)),
    runs,
  );
});
