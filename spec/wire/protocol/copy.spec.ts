import { ArgumentError, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";

const db = useConnection("create table items (n int); insert into items values (1)");
const stored = () => db().queryAll("select n from items", t.int);

describe.each([
  "copy items from stdin",
  "/* load */ COPY items (n) FROM STDIN (format csv)",
  "copy items to stdout",
  "copy (select n from items) to stdout",
])("%s", (copy) => {
  it.each<[string, () => Promise<unknown>]>([
    ["exec", () => db().exec(copy)],
    ["queryAll", () => db().queryAll(copy, t.int)],
    ["script", () => db().script(`select 1; ${copy}; select 2`)],
    ["a block", () => db().pipeline((p) => [p.exec("insert into items values (2)"), p.exec(copy), p.exec("select 1")])],
  ])("is refused by %s, and the query behind it is answered", async (_, run) => {
    await stored();
    const [, rows] = await Promise.all([failure(db(), run(), ArgumentError, "COPY"), stored()]);
    expect(rows).toEqual([1]);
  });
});

it("does not mistake the words for the command", async () => {
  expect(await db().scalar("select 'copy items from stdin' as copy", t.string)).toBe("copy items from stdin");
  await db().script("select '; copy items from stdin'; -- copy items from stdin");
});
