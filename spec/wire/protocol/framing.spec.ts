import fc from "fast-check";
import { Column, optional, PrimaryKey, QueryError, type Session, t } from "rowsplit";
import { expect, it } from "vitest";
import { useDatabase } from "../../support/database.js";
import { expectAnswers, rejection } from "../../support/failure.js";
import { connectThroughProxy } from "../../support/proxy.js";

const database = useDatabase(`
  create function noisy(n int) returns int language plpgsql as $$
    begin raise notice 'row %', n; return n; end
  $$;
`);

class Row {
  @PrimaryKey() id!: number;
  @Column() text!: string;
  @Column() at!: Date;
  @Column() bytes!: Buffer;
  @Column() list!: number[];
}

const rows = `
  select noisy(n) as id, repeat('é😀', n) as text, to_timestamp(n) as at, int4send(n) as bytes,
    array[n, -n] as list, nullif(n, 2)
  from generate_series(1, $1::int) n`;

const expectedRows = [1, 2, 3].map((n) => [
  { id: n, text: "é😀".repeat(n), at: new Date(n * 1000), bytes: Buffer.from([0, 0, 0, n]), list: [n, -n] },
  n === 2 ? null : n,
]);

/** Rows with notices between them, an error, a notification, a changed setting, a block and a result set. */
async function expectConversation(db: Session, comment = ""): Promise<void> {
  const target = [Row, optional(t.int)] as const;
  const [all, error, , block, result] = await Promise.all([
    db.queryAll(rows + comment, [3], target),
    rejection(db.queryAll("select 6 / (3 - n) from generate_series(1, 5) n", t.int), QueryError),
    db.script("listen news; notify news, 'hello'; select set_config('application_name', txid_current()::text, false)"),
    db.pipeline((p) => [
      p.scalar("select ''", t.string),
      p.queryAll(rows, [0], target),
      p.exec("select from generate_series(1, 2)"),
    ]),
    db.query(rows, [3]),
  ]);
  expect(all).toEqual(expectedRows);
  expect(error.code).toBe("22012");
  expect(block).toEqual(["", [], { rowsAffected: 2 }]);
  expect(result.readAll(target)).toEqual(expectedRows);
  await expectAnswers(db);
}

it("reads replies that arrive one byte at a time", { timeout: 60_000 }, async () => {
  const { db, proxy } = await connectThroughProxy(database.url);
  proxy.chunkReplies([1]);
  await expectConversation(db);
  await expectConversation(db);
});

it("gives the same rows for any chunking of the replies", { timeout: 120_000 }, async () => {
  const { db, proxy } = await connectThroughProxy(database.url);
  const size = fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 300 }));
  let statements = 0;
  await fc.assert(
    fc.asyncProperty(fc.array(size, { minLength: 1 }), fc.boolean(), async (sizes, unprepared) => {
      proxy.chunkReplies(sizes);
      await expectConversation(db, unprepared ? ` -- ${++statements}` : "");
    }),
    { seed: 20240301, numRuns: 60, endOnFailure: true },
  );
});
