import { Column, PrimaryKey, t } from "rowsplit";
import {
  BelongsTo,
  destroy,
  from,
  type Generated,
  HasMany,
  insert,
  load,
  reload,
  schemaOf,
  Table,
  update,
  upsert,
} from "rowsplit/model";
import { beforeEach, describe, expect, it } from "vitest";
import { useConnection } from "../support/connection.js";

@Table()
class Reading {
  @PrimaryKey(t.timestamp) at!: Date;
  @Column(t.string) label!: string;
  @Column(t.int) sensor!: number;
  @HasMany(() => Remark, { foreignKey: "readingAt" }) remarks?: Remark[];
  @HasMany(() => Remark, { foreignKey: ["sensor", "readingAt"], references: ["sensor", "at"] }) own?: Remark[];
}

@Table()
class Remark {
  @PrimaryKey() body!: string;
  @Column() sensor!: number;
  @Column() readingAt!: Date;
  @BelongsTo(() => Reading, { foreignKey: "readingAt" }) reading?: Reading;
}

const db = useConnection();

describe.each(["timestamptz", "timestamp"])("%s keys within one millisecond", (type) => {
  let first: Reading;
  let second: Reading;
  let third: Reading;
  const readings = from(Reading).orderBy("at");
  const labels = async (query = readings) => (await query.all(db())).map(({ label }) => label).join("");
  const stored = () => db().queryAll("select label || to_char(at, '.US') from readings order by at, label", t.string);

  beforeEach(async () => {
    await db().script(`
      create temp table readings (at ${type} primary key, label text not null, sensor int not null default 1);
      insert into readings values
        ('2024-03-01 10:00:00.123Z', 'a'), ('2024-03-01 10:00:00.123456Z', 'b'), ('2024-03-01 10:00:00.123999Z', 'c');
      create temp table remarks as select 'on ' || label as body, sensor, at as reading_at from readings;
    `);
    [first, second, third] = (await readings.all(db())) as [Reading, Reading, Reading];
  });

  it("destroy their own record", async () => {
    expect((await destroy(db(), second)).label).toBe("b");
    expect(await stored()).toEqual(["a.123000", "c.123999"]);
  });

  it("update, reload and find their own record", async () => {
    const updated = await update(db(), second, { at: second.at, label: "B" });
    expect(await stored()).toEqual(["a.123000", "B.123456", "c.123999"]);
    expect((await reload(db(), updated)).label).toBe("B");
    expect((await readings.find(db(), third.at)).label).toBe("c");
  });

  it("upsert their own record, alone and in a list", async () => {
    await upsert(db(), Reading, { ...second, label: "B" });
    await upsert(db(), Reading, [
      { ...first, label: "A" },
      { ...third, label: "C" },
    ]);
    expect(await stored()).toEqual(["A.123000", "B.123456", "C.123999"]);
  });

  it("preload their own records", async () => {
    const loaded = await readings.preload("remarks").preload("own").all(db());
    expect(loaded).toMatchObject(["on a", "on b", "on c"].map((body) => ({ remarks: [{ body }], own: [{ body }] })));
    const remarks = await from(Remark).orderBy("body").preload("reading").all(db());
    expect(remarks.map(({ reading }) => reading.label)).toEqual(["a", "b", "c"]);
    expect(await load(db(), second, "remarks")).toMatchObject([{ body: "on b" }]);
  });

  it("are told apart by criteria", async () => {
    expect(await labels(readings.where({ at: second.at }))).toBe("b");
    expect(await labels(readings.where(({ at }) => at.gt(second.at)))).toBe("c");
    expect(await labels(readings.where(({ at }) => at.lte(second.at)))).toBe("ab");
    expect(await labels(readings.where(({ at }) => at.between(second.at, third.at)))).toBe("bc");
    expect(await labels(readings.where(({ at }) => at.in([first.at, third.at])))).toBe("ac");
    expect(await labels(readings.where({ at: await readings.max(db(), "at") }))).toBe("c");
  });

  it("are told apart in a query's SQL", async () => {
    const query = readings.where(({ at }) => at.eq(second.at).or(at.in([third.at])));
    const { text, values } = query.toSql();
    expect(await db().queryAll(text, values, Reading)).toEqual([second, third]);
    expect(await db().queryAll(query.toPreparedSql(), Reading)).toEqual([second, third]);
  });

  it("are told apart through a t.custom() that keeps the Date", async () => {
    const boxed = t.custom(t.timestamp, { decode: (date) => ({ date }), encode: ({ date }) => date });
    @Table("readings")
    class Boxed {
      @PrimaryKey(boxed) at!: { date: Date };
      @Column() label!: string;
    }
    await destroy(db(), await from(Boxed).where({ label: "b" }).first(db()));
    expect(await labels()).toBe("ac");
  });

  it("are kept in a column's default", async () => {
    const set = t.custom(t.array(t.timestamp), { decode: (dates) => new Set(dates), encode: (dates) => [...dates] });
    @Table()
    class Mark {
      @Column({ default: second.at }) at!: Generated<Date>;
      @Column({ default: [second.at] }) list!: Generated<Date[]>;
      @Column({ converter: set, default: new Set([second.at]) }) members!: Generated<Set<Date>>;
    }
    await db().exec(`create temp table marks (at ${type}, list ${type}[], members ${type}[])`);
    await insert(db(), Mark, {});
    const query = "select label from readings join marks using (at) where list = array[at] and members = list";
    expect(await db().queryAll(query, t.string)).toEqual(["b"]);
  });

  it("pass through schemaOf(), as a Date or as ISO text", async () => {
    const schema = schemaOf(Reading).pick({ at: true });
    const found = (at: unknown) => labels(readings.where(schema.parse({ at })));
    expect(await found(second.at)).toBe("b");
    expect(await found("2024-03-01T11:00:00.123456+01:00")).toBe("b");
    expect(await found("2024-03-01T10:00:00.123999999Z")).toBe("c");
    expect(await found("2024-03-01T10:00:00.1230Z")).toBe("a");
    expect(await found("2024-03-01T10:00:00.123Z")).toBe("a");
  });
});

it("preloads by composite keys that differ only in an infinity's sign", async () => {
  @Table()
  class Bound {
    @PrimaryKey() id!: number;
    @PrimaryKey() value!: number;
    @HasMany(() => Bound, { foreignKey: ["id", "value"] }) same?: Bound[];
  }
  await db().exec("create temp table bounds as select 1 as id, unnest('{-inf,inf}'::float8[]) as value");
  const bounds = await from(Bound).orderBy("value").preload("same").all(db());
  expect(bounds).toMatchObject([-Infinity, Infinity].map((value) => ({ same: [{ value }] })));
});
