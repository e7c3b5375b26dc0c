import fc from "fast-check";
import { connect, QueryError, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnectionTo } from "../support/connection.js";
import { useDatabase } from "../support/database.js";
import { expectAnswers } from "../support/failure.js";
import { scratchTable, uniqueName } from "../support/scratch-table.js";

const database = useDatabase("create type mood as enum ('glad')");
const db = useConnectionTo(database);

it("lets a call use what an unawaited call before it makes", async () => {
  const table = uniqueName();
  const [, , rows] = await Promise.all([
    db().exec(`create table ${table} (doc jsonb)`),
    db().exec(`insert into ${table} values ($1)`, [[1]]),
    db().queryAll(`select * from ${table}`, t.json()),
  ]);
  expect(rows).toEqual([[1]]);
});

it("does not let a known statement overtake a new one", async () => {
  const table = await scratchTable(db(), "n int, moods mood[]");
  const read = () => db().queryAll(`select n from ${table}`, t.int);
  await read();
  const [before, , after] = await Promise.all([
    read(),
    db().exec(`insert into ${table} values ($1, $2)`, [1, ["glad"]]),
    read(),
  ]);
  expect([before, after]).toEqual([[], [1]]);
});

it("keeps call order in any mix of new, known, failing and grouped statements", { timeout: 120_000 }, async () => {
  await using small = await connect(database.url, { statementCacheSize: 3 });
  const call = fc.record({
    kind: fc.constantFrom("bound", "literal", "script", "block", "failing", "failing block"),
    variant: fc.nat(5),
    pause: fc.nat(4).map((n) => n === 0),
  });
  const table = await scratchTable(small, "position serial, n int");

  await fc.assert(
    fc.asyncProperty(fc.array(call, { maxLength: 25, size: "max" }), async (calls) => {
      await small.exec(`delete from ${table}`);
      const outcomes: Promise<boolean>[] = [];
      for (const [n, { kind, variant, pause }] of calls.entries()) {
        const insert = `insert into ${table} (n) values ($1) -- ${variant}`;
        const start = {
          bound: () => small.exec(insert, [n]),
          literal: () => small.exec(insert.replace("$1", String(n))),
          script: () => small.script(insert.replace("$1", String(n))),
          block: () => small.pipeline((p) => [p.exec(`select $1::int + ${variant}`, [n]), p.exec(insert, [n])]),
          failing: () => small.exec(variant % 2 ? insert : "selec $1", ["x"]),
          "failing block": () =>
            small.pipeline((p) => [p.exec(insert, [n]), p.exec(variant % 2 ? insert : "selec $1", ["x"])]),
        }[kind];
        outcomes.push(
          start().then(
            () => true,
            (error: unknown) => (error instanceof QueryError ? false : Promise.reject(error)),
          ),
        );
        if (pause) await new Promise(setImmediate);
      }
      const succeeds = calls.map(({ kind }) => !kind.startsWith("failing"));
      expect(await Promise.all(outcomes)).toEqual(succeeds);
      expect(await small.queryAll(`select n from ${table} order by position`, t.int)).toEqual(
        [...calls.keys()].filter((n) => succeeds[n]),
      );
    }),
    { seed: 20240301, numRuns: 100 },
  );
  await expectAnswers(small);
});
