import {
  ArgumentError,
  Column,
  MappingError,
  NoResultsError,
  PrimaryKey,
  QueryError,
  type Session,
  sql,
  TooManyResultsError,
  TransactionError,
  t,
} from "rowsplit";
import {
  BelongsTo,
  destroy,
  from,
  type Generated,
  HasMany,
  insert,
  Polymorphic,
  reload,
  Table,
  update,
  upsert,
} from "rowsplit/model";
import { beforeEach, describe, expect, expectTypeOf, it } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";
import { failure, rejection } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";

const database = useDatabase(`
  create type pair as (a int, b text);
  create table items (
    id int generated always as identity primary key, code text, tags text[], at timestamptz, big int8, pair pair,
    hits int not null default 0, gone bool not null default false
  );
  create unique index on items (code) where not gone;
  create table members (org int, id int, name text, primary key (org, id));
  create table photos (id serial primary key);
  create table remarks (id serial primary key, item_id int references items, photo_id int references photos);
  create table lines (id serial primary key, item_id int not null references items);
  create function soften() returns trigger language plpgsql as $$
    begin update items set gone = true where id = old.id; return null; end $$;
  create trigger soften before delete on items for each row when (old.code = 'soft') execute function soften();
`);
const db = useConnectionTo(database);
beforeEach(() => db().exec("truncate items, members, photos, remarks, lines restart identity"));
const rows = (text: string) => db().queryAll(`select r::text from (${text}) r`, t.string);

@Table()
class Item {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) code!: string | null;
  @Column({ nullable: true }) tags!: string[] | null;
  @Column({ nullable: true }) at!: Date | null;
  @Column({ nullable: true }) big!: number | null;
  @Column({ nullable: true }) pair!: string | null;
  @Column() hits!: Generated<number>;
  @Column() gone!: Generated<boolean>;
  @HasMany(() => Line) lines?: Line[];
}

@Table()
class Line {
  @PrimaryKey() id!: number;
  @Column() itemId!: number;
  @BelongsTo(() => Item) item?: Item;
}

@Table()
class Photo {
  @PrimaryKey() id!: number;
}

@Table()
class Remark {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) itemId!: number | null;
  @Column({ nullable: true }) photoId!: number | null;
  @BelongsTo(() => Item) item?: Item | null;
  @BelongsTo(() => Photo) photo?: Photo | null;
  @Polymorphic(["item", "photo"], { optional: false }) subject?: Item | Photo;
}

const items = from(Item);

describe("what could not be read back is not stored", () => {
  const writes: [string, (session: Session, values: never, item: Item) => Promise<unknown>][] = [
    ["insert", (session, values) => insert(session, Item, values)],
    ["insert of a list", (session, values) => insert(session, Item, [values, values])],
    ["insert without returning", (session, values) => insert(session, Item, values, { returning: false })],
    ["upsert", (session, values, { id }) => upsert(session, Item, { ...(values as object), id })],
    ["update", (session, values, item) => update(session, item, values)],
    ["updateAll", (session, values) => items.updateAll(session, values)],
  ];

  it.each(writes)("%s refuses such a value, and a transaction goes on", async (_, write) => {
    const item = await insert(db(), Item, {});
    await db().transaction(async (tx) => {
      for (const values of [{ tags: [null] }, { at: "infinity" }, { big: "9007199254740993" }, { big: 2n ** 60n }]) {
        await failure(tx, write(tx, values as never, item), ArgumentError, `Item.${Object.keys(values)}`);
      }
    });
    expect(await items.all(db())).toEqual([item]);
  });

  it.each(writes)("%s is undone when SQL makes one", async (_, write) => {
    const item = await insert(db(), Item, {});
    const values = { at: sql`'infinity'::timestamptz` } as never;
    await failure(db(), write(db(), values, item), MappingError, "undone");
    const caught = db().transaction((tx) => rejection(write(tx, values, item), MappingError));
    await failure(db(), caught, TransactionError);
    await db().exec("begin");
    await Promise.all([
      rejection(write(db(), values, item), MappingError),
      rejection(db().exec("commit"), TransactionError),
    ]);
    expect(await items.all(db())).toEqual([item]);
  });
});

it("keeps the order of concurrent writes, in a transaction and outside", async () => {
  const three = (session: Session) =>
    Promise.all(["a", "b", "c"].map((code) => insert(session, Item, { code, gone: true })));
  await three(db());
  await db().transaction(three);
  expect((await items.orderBy("id").all(db())).map(({ code }) => code).join("")).toBe("abcabc");
});

it("changes nothing when the marked key finds several rows", async () => {
  @Table()
  class Member {
    @PrimaryKey() id!: number;
    @Column() name!: string;
  }
  await db().exec("insert into members values (1, 7, 'ann'), (2, 7, 'bob')");
  const ann = await from(Member).where({ name: "ann" }).first(db());
  await db().transaction(async (tx) => {
    for (const write of [() => destroy(tx, ann), () => update(tx, ann, { name: "x" }), () => reload(tx, ann)]) {
      await failure(tx, write(), TooManyResultsError, "@PrimaryKey");
    }
  });
  expect(await rows("table members order by org")).toEqual(["(1,7,ann)", "(2,7,bob)"]);
});

it("says that a trigger may have acted, and keeps what it did", async () => {
  const item = await insert(db(), Item, { code: "soft" });
  await failure(db(), destroy(db(), item), NoResultsError, "trigger", "policy", "effects");
  expect(await rows("select gone from items")).toEqual(["(t)"]);
});

describe("a list", () => {
  it("may hold composites", async () => {
    await insert(db(), Item, [{ pair: "(1,a)" }, { pair: null }, { pair: '(2,"b c")' }]);
    expect(await rows("select (pair).* from items order by id")).toEqual(["(1,a)", "(,)", '(2,"b c")']);
  });

  it.each<[string, unknown, typeof ArgumentError | typeof QueryError]>([
    ["that is no value", Symbol("x"), ArgumentError],
    ["of the wrong type", new Date(), ArgumentError],
    ["that the server cannot read", "many", QueryError],
  ])("names the index and field of a value %s", async (_, bad, kind) => {
    for (const extra of [{}, { tags: ["x"] }]) {
      const list = Array.from({ length: 3300 }, (_, i) => ({ ...extra, hits: i === 3210 ? bad : i }));
      await failure(db(), insert(db(), Item, list as never[]), kind, "Item.hits", "index 3210");
    }
    expect(await items.count(db())).toBe(0);
  });

  it("gives only its count without returning", async () => {
    const count = await insert(db(), Item, [{ code: "a" }, { code: "b" }], { returning: false });
    expectTypeOf(count).toEqualTypeOf<number>();
    expect([count, await rows("select code from items order by id")]).toEqual([2, ["(a)", "(b)"]]);
  });
});

describe("a record in the place of its key", () => {
  it("is taken for a @BelongsTo, and preloaded by reload", async () => {
    const item = await insert(db(), Item, {});
    const line = await insert(db(), Line, { item });
    expect((await reload(db(), item, (q) => q.preload("lines"))).lines.map(({ id }) => id)).toEqual([line.id]);
    @Table("items")
    class Brief {
      @PrimaryKey() id!: number;
    }
    expect((await insert(db(), Line, { item: (await from(Brief).first(db())) as Item })).itemId).toBe(item.id);
    await failure(db(), insert(db(), Line, { item, itemId: 99 }), ArgumentError, "disagree");
    await failure(db(), insert(db(), Line, { item: new Item() }), ArgumentError, "Insert or load");
    // @ts-expect-error it is of another model
    await failure(db(), insert(db(), Line, { item: line }), ArgumentError, "record of Item");
    // @ts-expect-error neither is given
    await failure(db(), insert(db(), Line, {}), QueryError);
  });

  it("is taken for a @Polymorphic, which never has two keys set, nor none if it is required", async () => {
    const [item, photo] = [await insert(db(), Item, {}), await insert(db(), Photo, {})];
    const remark = await insert(db(), Remark, { subject: photo });
    await db().transaction(async (tx) => {
      for (const write of [
        () => insert(tx, Remark, { item, photo }),
        () => insert(tx, Remark, {}),
        () => update(tx, remark, { itemId: item.id }),
        () => update(tx, remark, { photoId: null }),
        () => from(Remark).updateAll(tx, { itemId: item.id }),
      ]) {
        await failure(tx, write(), ArgumentError, "Remark.subject", "exactly one");
      }
    });
    await failure(db(), upsert(db(), Remark, { id: remark.id, item }), ArgumentError, "2 of its keys");
    await failure(db(), update(db(), remark, { itemId: sql`${item.id}::int` }), ArgumentError, "2 of its keys");
    expect(await rows("table remarks")).toEqual(["(1,,1)"]);
    expect(await update(db(), remark, { itemId: item.id, photoId: null })).toMatchObject({ itemId: 1, photoId: null });
  });
});

describe("upsert", () => {
  const byCode = { on: "code", where: sql`not gone` } as const;

  it("works by an identity key, also with nothing to change", async () => {
    await insert(db(), Item, { code: "a" });
    const both = await upsert(db(), Item, [
      { id: 1, hits: 5 },
      { id: 50, hits: 6 },
    ]);
    expect(await upsert(db(), Item, [{ id: 50 }, { id: 60 }, { id: 1 }])).toMatchObject([
      both[1]!,
      { id: 60 },
      both[0]!,
    ]);
    expect(await rows("select id, code, hits from items order by id")).toEqual(["(1,a,5)", "(50,,6)", "(60,,0)"]);
  });

  it.each([
    ["the same fields", {}],
    ["other fields", { big: 1 }],
  ])("applies a key's two records in order, when they give %s", async (_, more) => {
    const list = [
      { code: "a", hits: 1 },
      { code: "b", hits: 2 },
      { code: "a", hits: 3, ...more },
    ];
    expect((await upsert(db(), Item, list, byCode)).map(({ hits }) => hits)).toEqual([1, 2, 3]);
    expect(await rows("select code, hits from items order by code")).toEqual(["(a,3)", "(b,2)"]);
  });

  it("changes what its options say", async () => {
    await insert(db(), Item, [
      { code: "a", hits: 9, gone: true },
      { code: "a", hits: 1, gone: false },
    ]);
    const given = { code: "a", hits: 2, big: 7 };
    const ignored = await upsert(db(), Item, given, { ...byCode, update: false });
    expectTypeOf(ignored).toEqualTypeOf<Item | null>();
    expect(ignored).toBeNull();
    expect(await upsert(db(), Item, [given, { ...given, code: "b" }], { ...byCode, update: false })).toHaveLength(1);
    expect(await upsert(db(), Item, given, { ...byCode, update: ["big"] })).toMatchObject({ hits: 1, big: 7 });
    for (let run = 0; run < 8; run++) {
      await upsert(db(), Item, given, {
        on: "code",
        where: (item) => item.gone.eq(false),
        update: (stored, incoming) => ({ hits: sql`${stored.hits} + ${incoming.hits}` }),
      });
    }
    expect(await rows("select hits from items where code = 'a' order by id")).toEqual(["(9)", "(17)"]);
    // @ts-expect-error there is no such field
    await failure(db(), upsert(db(), Item, given, { ...byCode, update: ["hitz"] }), ArgumentError, "hits");
  });
});

it("lets 8 workers drain a queue, and takes no job twice", async () => {
  await insert(
    db(),
    Item,
    Array.from({ length: 300 }, () => ({ hits: 0 })),
    { returning: false },
  );
  const pool = openForTest(database.url, { maxPoolSize: 8 });
  const next = items.where({ gone: false }).orderBy("id").limit(3).forUpdate({ skipLocked: true });
  async function work(): Promise<number[]> {
    const jobs = await next.updateAll(pool, (job) => ({ gone: true, hits: sql`${job.hits} + 1` }), { returning: true });
    return jobs.length === 0 ? [] : [...jobs.map(({ id }) => id), ...(await work())];
  }
  const taken = await Promise.all(Array.from({ length: 8 }, work));
  expect(taken.flat().sort((a, b) => a - b)).toEqual(Array.from({ length: 300 }, (_, i) => i + 1));
  expect(taken.filter((ids) => ids.length > 0).length).toBeGreaterThan(1);
  expect(await rows("select distinct hits from items")).toEqual(["(1)"]);
  expect(await items.orderBy("id").limit(1).deleteAll(db(), { returning: true })).toMatchObject([{ id: 1, hits: 1 }]);
});
