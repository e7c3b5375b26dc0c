import { QueryError, sql, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { flatten } from "../../src/sql/flatten.js";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";

const db = useConnection(`
  create table sales_2024 as select 7 as price, 6 as price_net, 5 as line2, 3 as u, 1 as mask;
  create domain e as text;
`);
const { identifier, join, unsafe } = sql;
type Case = [string, ReturnType<typeof sql>, unknown];

describe("pieces that would run together stay apart", () => {
  it.each<Case>([
    ["two minus signs", sql`select 5 -${sql`-1`}`, 6],
    ["a minus before the rest", sql`select ${sql`5 -`}-1`, 6],
    ["minus signs around nothing", sql`select 5 -${sql``}${sql`${sql`-1`}`}`, 6],
    ["a negative number as text", sql`select 5 -${unsafe("-1")}`, 6],
    ["a minus as text", sql`select 5 ${unsafe("-")}-1`, 6],
    ["a minus as separator", sql`select ${join([sql`5`, sql`-1`, sql`-2`], sql`-`)}`, 8],
    ["a minus and a comment", sql`select 5 -${sql`-- one\n1`}`, 4],
    ["an operator and a sign", sql`select 7 %${sql`-4`}`, 3],
    ["an operator and a sign as text", sql`select 1 !=${unsafe("-1")}`, true],
    ["two operators", sql`select 5 +${sql`@ -2`}`, 7],
    ["key words", sql`select${sql`not`}${sql`true`}or${sql`false`}`, false],
    ["a name and a key word", sql`select price${sql`from sales_2024`}`, 7],
    ["a key word and a number", sql`select${sql`1`}limit${sql`1`}`, 1],
    ["a number and an alias", sql`select 1${sql`e5`}`, 1],
    ["a word and a value", sql`select${2}::int limit${1}offset${0}`, 2],
    ["a word as text and a value", sql`${unsafe("select")}${2}::int`, 2],
    ["a word and a dollar quote", sql`select${sql`$$a$$`}`, "a"],
    ["a type and a string", sql`select e${sql`'a\\n'`}::text`, "a\\n"],
    ["two names", sql`select s.price from ${identifier("sales_2024")}${identifier("s")}`, 7],
    ["a name as text and a name", sql`select s.price from ${unsafe('"sales_2024"')}${identifier("s")}`, 7],
    ["u& and a name", sql`select u&${identifier("mask")} from sales_2024`, 1],
    ["a comment and the rest", sql`select ${sql`1 -- about ${unsafe("this")}`} + 1`, 2],
    ["a comment as text and the rest", sql`select ${unsafe("1 -- one")} + 1`, 2],
    ["minus signs after quotes and comments", sql`select /* ' */ length('--''' || $a$'$a$) -${sql`-1`}`, 5],
  ])("%s", async (_, query, value) => {
    expect(await db().scalar(query)).toBe(value);
  });

  it.each([
    ["two numbers", sql`select ${join([sql`1`, sql`2`], sql``)}`],
    ["a number and a fraction", sql`select 1${sql`.5`}`],
    ["two strings", sql`select ${sql`'a'`}${sql`'b'`}`],
    ["a slash and a star", sql`select 6 /${sql`* 2 */`}`],
  ])("%s are a syntax error, not another value", async (_, query) => {
    expect((await failure(db(), db().scalar(query), QueryError)).code).toBe("42601");
  });

  it("in the body of a function", async () => {
    await db().exec(
      sql`create function six() returns int language sql as $$ select 2 ${sql`+ 3 -- five`} -${sql`-1`} $$`,
    );
    expect(await db().scalar("select six()", t.int)).toBe(6);
  });

  it("thousands of times over", async () => {
    const terms = Array.from({ length: 5000 }, () => sql`2 -${sql`-1`}`);
    expect(await db().scalar(sql`select sum(n) from unnest(array[${join(terms)}]) n`, t.int)).toBe(15_000);
  });
});

describe("a token can be built from pieces", () => {
  it.each<Case>([
    ["a table's name", sql`select price from sales_${unsafe("2024")}`, 7],
    ["a word", sql`select ${unsafe("pri")}ce from ${join([unsafe("sal"), unsafe("es_2024")], sql``)}`, 7],
    ["a word with an empty part", sql`select pri${unsafe("")}ce from sales_2024`, 7],
    ["a name with an underscore", sql`select price${sql`_net`} from sales_${sql`2024`}`, 6],
    ["a name with a digit", sql`select line${sql`2`} from sales_2024`, 5],
    ["a quoted name", sql`select "price${unsafe("_net")}" from sales_2024`, 6],
    ["a number", sql`select ${unsafe("1")}${unsafe("2")}.${unsafe("5")}::float8`, 12.5],
    ["an operator", sql`select 1 >${sql`=`} 1 and 'a' ${sql`!`}~${sql`*`} 'B' and 1 <${unsafe(">")} 2`, true],
    ["a string", sql`select 'a${sql`b`}-${unsafe("-c")}'`, "ab--c"],
    ["a string with dashes", sql`select '${unsafe("a--b")}' || $$${unsafe("c--d")}$$`, "a--bc--d"],
    ["a string with a quote", sql`select 'it'${unsafe("'s'")}`, "it's"],
    ["an escape string", sql`select E${unsafe("'a\\'")}-${sql`-`}'`, "a'--"],
    ["a dollar quote", sql`select $${unsafe("q")}$a${sql`b`}$${unsafe("q")}$`, "ab"],
    ["a comment", sql`select 1 -- ${unsafe("a -- b")} + 1`, 1],
  ])("%s", async (_, query, value) => {
    expect(await db().scalar(query)).toBe(value);
  });
});

it("adds no space where none is needed", () => {
  const query = sql`select u.${sql`email`}, t1${sql`.a`}, ${identifier("u")}.${identifier("id")}=${1}::int`;
  expect(flatten(query).text).toBe('select u.email, t1.a, "u"."id"=$1::int');
});
