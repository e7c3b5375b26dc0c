import { QueryError, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";
import { scratchTable } from "../../support/scratch-table.js";

const db = useConnection();
const upTo = (length: number) => Array.from({ length }, (_, i) => i);

describe("a long pipeline block", { timeout: 120_000 }, () => {
  it.each([
    ["70,000 uses of one statement", 70_000, () => "select $1::int"],
    ["1,000 different statements", 1000, (n: number) => `select $1::int as column_${n}`],
  ])("may hold %s", async (_, length, text) => {
    const numbers = upTo(length);
    expect(await db().pipeline((p) => numbers.map((n) => p.scalar(text(n), [n], t.int)))).toEqual(numbers);
  });

  it("undoes 20,000 statements when the last fails", async () => {
    const table = await scratchTable(db(), "n int check (n < 19999)");
    const block = db().pipeline((p) => upTo(20_000).map((n) => p.exec(`insert into ${table} values ($1)`, [n])));
    expect(await failure(db(), block, QueryError)).toMatchObject({ code: "23514", index: 19_999 });
    expect(await db().queryAll(`select n from ${table}`, t.int)).toEqual([]);
  });
});

it("gives each of 2,000 concurrent calls its own result", async () => {
  const numbers = upTo(2000);
  const results = numbers.map((n) => db().scalar(`select $1::int + ${n % 7} - ${n % 7}`, [n], t.int));
  expect(await Promise.all(results)).toEqual(numbers);
});
