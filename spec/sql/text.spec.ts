import { ArgumentError, QueryError, TransactionError, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";

const db = useConnection();

describe("named arguments", () => {
  it("binds by name, in any order and more than once", async () => {
    expect(
      await db().scalar("select array[$id2::int, $id, $id2, $user_id]", { user_id: 3, id: 1, id2: 2 }, t.array(t.int)),
    ).toEqual([2, 1, 2, 3]);
  });

  it.each([
    ["a string", "'$other'", "$other"],
    ["a string with a doubled quote", "'it''s $other'", "it's $other"],
    ["a string ending in a backslash", "'$other\\'", "$other\\"],
    ["an escape string", "E'\\' $other'", "' $other"],
    ["an escape string that goes on in the next line", "E'a'\n '\\' $other'", "a' $other"],
    ["an escape string that goes on behind a comment", "E'a' -- it's\n-- more\n'\\' $other'", "a' $other"],
    ["an identifier with a no-break space", "'a' as price\u00a0$other", "a"],
    ["dollar quotes", "$$ $other ' $$", " $other ' "],
    ["tagged dollar quotes", "$n$ $$ $other $n$", " $$ $other "],
    ["a quoted identifier", `'a' as "$other'"`, "a"],
    ["an identifier", "'a' as price$other", "a"],
    ["a line comment", "'a' -- it's $other\n", "a"],
    ["a line comment ended by a carriage return", "'a' -- it's $other\r", "a"],
    ["nested block comments", "'a' /* /* ' */ $other */", "a"],
  ])("leaves %s alone", async (_, expression, text) => {
    expect(await db().queryOne(`select ${expression}, $n::int`, { n: 1 }, [t.string, t.int])).toEqual([text, 1]);
  });

  it.each([
    ["a missing name", "select $size::int", { sise: 1 }, "size"],
    ["a name found only on Object.prototype", "select $toString::text", {}, "toString"],
    ["a position among names", "select $1::int, $n::int", { n: 1 }, "$1"],
  ])("refuses %s", async (_, query, args, mention) => {
    await failure(db(), db().exec(query, args), ArgumentError, mention);
  });
});

describe("with standard_conforming_strings off", () => {
  it("reads a backslash in a plain string as an escape", async () => {
    await db().exec("set standard_conforming_strings = off");
    expect(await db().scalar("select 'it\\'s $x'")).toBe("it's $x");
    expect(await db().scalar("select 'it\\'s $x, ' || $y", { y: "y" })).toBe("it's $x, y");
  });

  it("reads text that is valid either way as the server then does", async () => {
    const text = "select 'a\\' || $x -- '";
    expect(await db().scalar(text, { x: "b" })).toBe("a\\b");
    await failure(db(), db().scalar(text), ArgumentError, "$x");
    const off = db().exec("set standard_conforming_strings = off");
    expect(await db().scalar(text)).toBe("a' || $x -- ");
    await off;
    await db().script("select set_config('spec.text', 'a\\' || $x \\'', false)");
    expect(await db().scalar("show spec.text")).toBe("a' || $x '");
  });
});

it.each(["r.end", "r.case", "1 as end", "case when true then r.end end"])(
  "finds the end of a BEGIN ATOMIC body that holds %s",
  async (expression) => {
    const body = `begin atomic select ${expression} from (select 1 as "end", 1 as "case") r; end`;
    const define = `create or replace function one() returns int ${body}`;
    await db().transaction((tx) => tx.exec(define));
    await failure(
      db(),
      db().transaction((tx) => tx.script(`${define}; commit`)),
      TransactionError,
      "refused",
    );
    expect(await db().scalar("select one()")).toBe(1);
  },
);

describe("SQL read from a file", () => {
  it.each([
    ["a byte-order mark", "\uFEFFselect $n::int"],
    ["CRLF", "-- header\r\nselect\r\n  $n::int\r\n"],
    ["a trailing semicolon", "select $n::int;\n"],
    ["a trailing comment", "select $n::int -- the end"],
    ["all of them", "\uFEFF-- header\r\nselect $n::int;\r\n/* the end */\r\n"],
  ])("may have %s", async (_, text) => {
    expect(await db().queryAll(text, { n: 7 }, t.int)).toEqual([7]);
    expect(await db().queryAll(text.replace("$n", "$1"), [7], t.int)).toEqual([7]);
    await db().script(text.replace("$n", "set_config('spec.ran', '7', false)"));
    expect(await db().scalar("show spec.ran", t.string)).toBe("7");
  });
});

describe("unusual text", () => {
  it.each(["", " ; ", "-- nothing"])("runs %j as nothing", async (text) => {
    expect(await db().exec(text)).toEqual({ rowsAffected: 0 });
  });

  it("refuses two statements outside script", async () => {
    expect((await failure(db(), db().exec("select 1; select 2"), QueryError)).code).toBe("42601");
  });

  it.each([["select 1\0; select 2"], ["select '\uD800'"], [undefined], [42], [{ text: "select 1" }]])(
    "refuses %j as SQL",
    async (text) => {
      await failure(db(), db().exec(text as never), ArgumentError);
      await failure(db(), db().script(text as never), ArgumentError);
    },
  );
});

it("points to script() when one call holds several statements", async () => {
  await expect(db().exec("select 1; select 2")).rejects.toThrow("Use script()");
});
