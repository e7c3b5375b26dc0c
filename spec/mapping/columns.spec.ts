import { Column, defineEntity, Entity, MappingError, PrimaryKey, sql, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";
import { instance } from "../support/people.js";

const db = useConnection();

describe("column names", () => {
  class Stamped {
    @Column() createdAt!: number;
  }

  it.each(["created_at", "createdAt", "createdat"])("fills createdAt from %s", async (name) => {
    expect(await db().queryOne(`select 1 as "${name}"`, Stamped)).toStrictEqual(instance(Stamped, { createdAt: 1 }));
  });

  it("refuses two spellings of one property", async () => {
    await failure(db(), db().queryOne('select 1 as created_at, 2 as "createdAt"', Stamped), MappingError, "createdAt");
  });

  it("takes only the key when there is one", async () => {
    class Contact {
      @Column({ key: "email_address" }) email!: string;
    }
    expect(await db().queryOne("select 'a' as email_address", Contact)).toEqual({ email: "a" });
    await failure(db(), db().queryOne("select 'a' as email", Contact), MappingError, "email_address");
  });

  const awkward = [
    "__proto__",
    "constructor",
    "toString",
    'a"b',
    "a'b",
    "a\\",
    "a\nb",
    "a\u2028b",
    "`$" + "{x}`",
    "*/ x",
    '"]; throw 1; //',
  ];

  it.each(awkward)("treats a column named %j as data", async (name) => {
    class Keyed {
      @Column({ key: name }) value!: number;
    }
    @Entity({ strict: false })
    class Skipping {
      @Column() id!: number;
    }
    const column = sql.identifier(name);
    expect(await db().queryOne(sql`select 1 as ${column}`, Keyed)).toStrictEqual(instance(Keyed, { value: 1 }));
    expect(await db().queryOne(sql`select 1 as id, 2 as ${column}`, Skipping)).toStrictEqual(
      instance(Skipping, { id: 1 }),
    );
    await failure(db(), db().queryOne(sql`select 1 as created_at, 2 as ${column}`, Stamped), MappingError);
    expect((await db().query(sql`select 1 as ${column}`)).columns).toMatchObject([{ name }]);
  });

  it.each(awkward.slice(3))("treats a property named %j as data", async (name) => {
    class Odd {
      [property: string]: number;
    }
    defineEntity(Odd, { [name]: { key: "value" } });
    expect(Object.entries(await db().queryOne("select 1 as value", Odd))).toEqual([[name, 1]]);
  });

  it("keeps the prototype of an object target with a __proto__ member", async () => {
    const row = await db().queryOne(`select '{"polluted": true}'::jsonb`, { ["__proto__"]: t.json() });
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
    expect(Object.entries(row)).toEqual([["__proto__", { polluted: true }]]);
  });
});

describe("nullable and default", () => {
  class Settings {
    @PrimaryKey() id!: number;
    @Column({ default: 5 }) size!: number;
    @Column({ nullable: true, default: "plain" }) theme!: string | null;
  }

  it.each([
    ["not selected", "", { size: 5, theme: "plain" }],
    ["NULL", ", null::int as size, null as theme", { size: 5, theme: null }],
    ["falsy", ", 0 as size, '' as theme", { size: 0, theme: "" }],
  ])("reads columns that are %s", async (_, list, fields) => {
    expect(await db().queryOne(`select 1 as id${list}`, Settings)).toEqual({ id: 1, ...fields });
  });

  it("calls a default function for each row that needs it", async () => {
    let calls = 0;
    class Counted {
      @Column({ default: () => ++calls }) n!: number;
    }
    const rows = await db().queryAll("select * from (values (null), (70), (null)) v (n)", Counted);
    expect(rows).toEqual([{ n: 1 }, { n: 70 }, { n: 2 }]);
  });

  it("shares no mutable default between rows", async () => {
    class Mutable {
      @PrimaryKey() id!: number;
      @Column({ default: ["a"] }) tags!: string[];
      @Column({ default: new Date(0) }) at!: Date;
      @Column({ default: Buffer.from([1]) }) bytes!: Buffer;
      @Column({ converter: t.json<{ list: number[] }>(), default: { list: [1] } }) nested!: { list: number[] };
    }
    const query = "select generate_series(1, 2) as id";
    const [first, second] = (await db().queryAll(query, Mutable)) as [Mutable, Mutable];
    first.tags.push("b");
    first.at.setTime(1);
    first.bytes.fill(2);
    first.nested.list.push(2);

    const untouched = instance(Mutable, {
      id: 2,
      tags: ["a"],
      at: new Date(0),
      bytes: Buffer.from([1]),
      nested: { list: [1] },
    });
    expect(second).toStrictEqual(untouched);
    expect((await db().queryAll(query, Mutable))[1]).toStrictEqual(untouched);
  });

  it("refuses a default that it cannot copy", () => {
    class Weight {
      constructor(public grams: number) {}
    }
    const weight = t.custom(t.int, { decode: (grams) => new Weight(grams), encode: ({ grams }) => grams });
    class Parcel {
      weight!: Weight;
    }
    const declare = () => defineEntity(Parcel, { weight: { converter: weight, default: new Weight(1) } });
    expect(declare).toThrow(MappingError);
    expect(declare).toThrow("default: () =>");
  });
});
