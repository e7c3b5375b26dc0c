import { randomUUID } from "node:crypto";
import { ArgumentError, Column, Embedded, optional, PrimaryKey, type Sql, t } from "rowsplit";
import {
  BelongsTo,
  type Columns,
  destroy,
  from,
  type Generated,
  HasMany,
  insert,
  Table,
  update,
  upsert,
  verifySchema,
} from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { z } from "zod";
import { failure } from "../../support/failure.js";
import { useShop } from "../shop/index.js";

const LONG = "a_name_that_is_forty_characters_long_";
const { db } = useShop(`
  create type mood as enum ('sky blue', 'a,"b"');
  create table things (
    id uuid primary key, mood mood not null, moods mood[] not null, level int not null, level_name text not null,
    prefs json not null, grid int[], big int8 not null, exact numeric not null, day date not null, bytes bytea not null,
    link text not null, state text not null, price_amount numeric, price_currency text
  );
  create schema "Odd ""one""";
  create table "Odd ""one"""."user" ("order" int8, "Kind -- $1" text, "it's" text not null, primary key ("order", "Kind -- $1"));
  create table "order" ("user" int8, "select" text, n int not null);
  create table ${LONG}one (${LONG}key uuid primary key default gen_random_uuid());
  create table ${LONG}two (${LONG}key int8 primary key, ${LONG}ref uuid not null, parent_id int8);
`);

enum Level {
  Low,
  High,
}
const mood = t.enum(["sky blue", 'a,"b"']);
const Prefs = z.object({ theme: z.string(), tags: z.array(z.string()).optional() });

class Money {
  @Column(t.decimal) amount!: string;
  @Column({ default: "EUR" }) currency!: string;
}

abstract class Identified {
  @PrimaryKey({ converter: t.uuid, default: () => randomUUID() }) id!: string;
}

@Table()
class Thing extends Identified {
  @Column(mood) mood!: "sky blue" | 'a,"b"';
  @Column(t.array(optional(mood))) moods!: ("sky blue" | 'a,"b"' | null)[];
  @Column(t.enum(Level)) level!: Level;
  @Column(t.enum(Level)) levelName!: Level;
  @Column(t.json(Prefs)) prefs!: z.infer<typeof Prefs>;
  @Column({ nullable: true }) grid!: number[][] | null;
  @Column(t.bigint) big!: bigint;
  @Column() exact!: string;
  @Column(t.date) day!: string;
  @Column() bytes!: Buffer;
  @Column(t.custom(t.string, { decode: (text) => new URL(text), encode: (url) => url.href })) link!: URL;
  @Column({ default: "new" }) state!: Generated<string>;
  @Embedded(() => Money, { prefix: "price_", nullable: true }) price!: Money | null;
}

const one = {
  mood: "sky blue",
  moods: ['a,"b"', null],
  level: Level.Low,
  levelName: Level.Low,
  prefs: { theme: "it's \\dark", tags: ["a", "b"] },
  grid: [
    [1, 2],
    [3, 4],
  ],
  big: 9007199254740993n,
  exact: "0.1000000000000000000001",
  day: "2024-03-01",
  bytes: Buffer.of(0, 92, 255),
  link: new URL("https://example.com/a"),
  price: { amount: "9.50", currency: "USD" },
} satisfies Partial<Thing>;
const two = {
  mood: 'a,"b"',
  moods: [],
  level: Level.High,
  levelName: Level.High,
  prefs: { theme: "light" },
  grid: null,
  big: 2n,
  exact: "1",
  day: "2023-01-01",
  bytes: Buffer.of(),
  link: new URL("https://example.com/b"),
  price: null,
} satisfies Partial<Thing>;

describe("every kind of column", () => {
  it("is written and read through its converter", async () => {
    await verifySchema(db(), [Thing]);
    const thing = await insert(db(), Thing, one);
    expect(thing).toEqual({ ...one, state: "new", id: expect.stringMatching(/^[\da-f-]{36}$/) });
    expect(thing.price).toBeInstanceOf(Money);
    expect(await db().queryOne("select level, level_name from things", [t.int, t.string])).toEqual([0, "Low"]);
    expect(await update(db(), thing, two)).toEqual({ ...two, state: "new", id: thing.id });
    await failure(db(), update(db(), thing, { prefs: { theme: 1 as never } }), ArgumentError, "Thing.prefs", "theme");
    await failure(db(), update(db(), thing, { mood: "grey" as never }), ArgumentError, "Thing.mood");
  });

  it("is written in lists", async () => {
    expect(await insert(db(), Thing, [one, two])).toMatchObject([one, two]);
    // With no array among the values, each column goes as one array.
    await db().exec("alter table things alter moods set default '{}'");
    const flat = [one, two].map((values) => ({ ...values, grid: null, moods: undefined as never }));
    expect(await insert(db(), Thing, flat)).toMatchObject(flat.map((values) => ({ ...values, moods: [] })));
  });

  it("does not overwrite a stored value with its default", async () => {
    const { id } = await insert(db(), Thing, { ...one, state: "old" });
    expect((await upsert(db(), Thing, { ...two, id })).state).toBe("old");
    expect((await insert(db(), Thing, { ...two, price: undefined })).price).toBeNull();
  });

  it.each(Object.entries(one))("is filtered by %s", async (name, value) => {
    const [thing] = await insert(db(), Thing, [one, two]);
    const query = from(Thing).where({ [name]: value });
    expect(await query.all(db())).toEqual([thing]);
    if (name === "price") return;
    const listed = from(Thing).where((columns) => columns[name as "big"].in([value as bigint]));
    expect(await listed.all(db())).toEqual([thing]);
    // Literals cannot know that this enum is stored by name.
    if (name !== "levelName") expect(await db().queryAll(listed.toPreparedSql(), Thing)).toEqual([thing]);
  });

  it.each<(thing: Columns<Thing>) => Sql>([
    (x) => x.moods.includes('a,"b"'),
    (x) => x.moods.includes(null),
    (x) => x.grid.includes([3, 4]),
    (x) => x.prefs.contains({ tags: ["b"] }),
    (x) => x.prefs.hasKey("tags"),
    (x) => x.mood.like("sky%").and(x.id.like("%-%")),
    (x) => x.day.extract("year").eq(2024),
    (x) => x.big.gt(9007199254740992n),
    (x) => x.price.amount.gt("5"),
    (x) => x.price.isNotNull(),
    (x) => x.price.not.eq(null),
  ])("has criteria of its own: %s", async (criterion) => {
    const [thing] = await insert(db(), Thing, [one, two]);
    expect(await from(Thing).where(criterion).all(db())).toEqual([thing]);
    expect(await db().queryAll(from(Thing).where(criterion).toPreparedSql(), Thing)).toEqual([thing]);
  });

  it("is aggregated exactly", async () => {
    await insert(db(), Thing, [one, two]);
    const things = from(Thing);
    expect([await things.sum(db(), "big"), await things.sum(db(), "exact")]).toEqual([
      9007199254740995n,
      "1.1000000000000000000001",
    ]);
    expect(await things.average(db(), "big")).toMatch(/^4503599627370497\.50*$/);
    expect([await things.max(db(), "mood"), await things.min(db(), "link")]).toEqual([two.mood, one.link]);
  });

  it("says that a part of JSON is no column", () => {
    expect(() => from(Thing).where((x) => x.prefs.theme.eq("dark"))).toThrow("contains()");
  });
});

describe("awkward names and keys", () => {
  @Table("user", { schema: 'Odd "one"' })
  class Odd {
    @PrimaryKey(t.bigint) order!: bigint;
    @PrimaryKey({ key: "Kind -- $1" }) kind!: string;
    @Column({ key: "it's" }) label!: string;
    @HasMany(() => Line, { foreignKey: ["user", "select"] }) lines?: Line[];
  }

  @Table("order")
  class Line {
    @Column(t.decimal) user!: string;
    @Column() select!: string;
    @Column() n!: number;
    @BelongsTo(() => Odd, { foreignKey: ["user", "select"] }) order?: Odd;
  }

  it("work with a composite int8 key, in another schema", async () => {
    const keys = [
      [9007199254740992n, "a"],
      [9007199254740993n, "a"],
      [9007199254740993n, "b"],
    ] as const;
    const odds = await insert(
      db(),
      Odd,
      keys.map(([order, kind]) => ({ order, kind, label: "" })),
    );
    await insert(
      db(),
      Line,
      keys.map(([order, kind], n) => ({ user: String(order), select: kind, n })),
    );
    const loaded = await from(Odd)
      .offset(0)
      .preload("lines", (lines) => lines.limit(5).preload("order"))
      .all(db());
    expect(loaded.map(({ lines }) => lines.map(({ n, order }) => [n, order]))).toEqual(
      odds.map((odd, n) => [[n, odd]]),
    );
    expect((await from(Line).withJoined("order").last(db()))[1]).toEqual(odds[2]);
    expect(await from(Odd).find(db(), { order: keys[1][0], kind: "a" })).toEqual(odds[1]);
    await failure(db(), from(Odd).find(db(), 1n), ArgumentError, "{ order, kind }");
    expect((await upsert(db(), Odd, { order: keys[0][0], kind: "a", label: "new" })).label).toBe("new");
    expect(
      await from(Line)
        .whereHas("order", (odd) => odd.where({ kind: "a" }))
        .limit(1)
        .deleteAll(db()),
    ).toBe(1);
    await destroy(db(), odds[2]!);
    expect([await from(Odd).count(db()), await from(Line).count(db())]).toEqual([2, 2]);
  });

  @Table(`${LONG}one`)
  class Parent {
    @PrimaryKey({ key: `${LONG}key` }) key!: Generated<string>;
    @HasMany(() => Child, { foreignKey: "ref" }) children?: Child[];
  }

  @Table(`${LONG}two`)
  class Child {
    @PrimaryKey({ key: `${LONG}key`, converter: t.bigint }) key!: bigint;
    @Column({ key: `${LONG}ref` }) ref!: string;
    @Column({ converter: t.bigint, nullable: true }) parentId!: bigint | null;
    @BelongsTo(() => Child) parent?: Child | null;
  }

  it("work with uuid and int8 keys under 40-character names", async () => {
    const parents = await insert(db(), Parent, [{}, {}]);
    const big = 9007199254740992n;
    await insert(
      db(),
      Child,
      parents.map(({ key }, i) => ({ key: big + BigInt(i), ref: key, parentId: big + BigInt(1 - i) })),
    );
    const query = from(Parent)
      .innerJoin("children")
      .preload("children", (children) => children.limit(1).preload("parent"));
    for (const [i, { key }] of parents.entries()) {
      expect((await query.find(db(), key)).children).toMatchObject([
        { key: big + BigInt(i), parent: { key: big + BigInt(1 - i) } },
      ]);
    }
  });
});

it.each([
  ["Person", "people"],
  ["BlogCategory", "blog_categories"],
  ["HTTPStatus", "http_statuses"],
])("names the table of %s %s", (name, table) => {
  const type = { [name]: class extends Identified {} }[name]!;
  Table()(type);
  expect(from(type).toSql().text).toBe(`select "${table}"."id" from "${table}"`);
});
