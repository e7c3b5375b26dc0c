import { Column, type Converter, defineEntity, optional, PrimaryKey, t } from "rowsplit";
import { HasMany, SchemaError, Table, verifySchema } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { Adult, Company, Note, Order, Profile, User, useShop } from "../shop/index.js";

const { db } = useShop();
const MODELS = [User, Company, Order, Profile, Note, Adult];

it("passes on a matching schema, then reports every drift in one error", async () => {
  await verifySchema(db(), MODELS);
  await db().script(`
    alter table users alter created_at drop default, alter created_at type text;
    alter table companies rename name to names;
    alter table orders alter total drop not null;
    alter table profiles rename to profile;
    truncate notes;
    alter table notes alter order_id set not null`);
  expect((await failure(db(), verifySchema(db(), MODELS), SchemaError)).problems).toEqual([
    'User.createdAt: the column "created_at" of "users" is text, which t.timestamp cannot read; use t.string.',
    'Company.name: the column "name" of "companies" is missing. Did you mean "names"?',
    'Order.total: the column "total" of "orders" allows NULL, but the field is not nullable and has no default.',
    'Profile: the table "profiles" is missing. Did you mean "profile"?',
    'Note.orderId: the column "order_id" of "notes" is NOT NULL, but the field is nullable.',
  ]);
});

it("reports an association that does not resolve, and passes over a model that opts out", async () => {
  @Table("users")
  class Buyer {
    @PrimaryKey() id!: number;
    @HasMany(() => Order, { foreignKey: "buyrId" }) orders?: Order[];
  }
  @Table({ verify: false })
  class Elsewhere {
    @Column() id!: number;
  }
  const { problems } = await failure(db(), verifySchema(db(), [Buyer, Elsewhere]), SchemaError);
  expect(problems).toEqual([expect.stringMatching(/Buyer\.orders.*Did you mean "buyerId"/)]);
});

/** What `verifySchema` says of a model of the table `things` with these fields. */
async function problemsOf(fields: Record<string, object>): Promise<readonly string[]> {
  class Thing {}
  defineEntity(Thing, fields as never);
  Table()(Thing);
  return await verifySchema(db(), [Thing]).then(
    () => [],
    (error) => (error instanceof SchemaError ? error.problems : Promise.reject(error)),
  );
}

describe("a marked key", () => {
  const columns = 'org int not null, id text not null, "A ""b" varchar not null, gone bool';
  const table = (rest: string) => `create table things (${columns}); ${rest}`;
  const altered = (constraint: string) => table(`alter table things add ${constraint}`);
  const indexed = (index: string) => table(`create unique index only_one on things ${index}`);
  const partitioned = (by: string, rest: string) => `create table things (${columns}) partition by list (${by});
    create table one partition of things for values in ('1'); create table others partition of things default; ${rest}`;
  const eachPartition = "alter table one add primary key (id); alter table others add primary key (id)";
  const id = { primaryKey: true };

  it.each([
    altered("primary key (id)"),
    altered("unique (id) deferrable initially deferred"),
    altered("exclude using hash (id with =)"),
    altered("primary key (org, id), add unique (id)"),
    indexed('(id collate "C" text_pattern_ops desc) include (org)'),
    indexed("(lower(trim(id)))"),
    indexed("(id) where id is not null"),
    partitioned("id", "alter table things add primary key (id)"),
    partitioned("id", eachPartition),
    "create view things as select 'a' as id",
    "create materialized view things as select 'a' as id",
  ])("is unique after %s", async (setup) => {
    await db().script(setup);
    expect(await problemsOf({ id })).toEqual([]);
  });

  it.each([
    table("create index on things (id)"),
    altered("unique (org, id)"),
    altered("exclude (id with =, org with =)"),
    indexed("(org) include (id)"),
    indexed("(id) where not gone"),
    indexed("(id) where id is not null and gone is not null"),
    indexed("(id) where id is not null or gone"),
    indexed("(nullif(id, ''))"),
    indexed("(id, (org + 1))"),
    indexed("(lower(id || org::text))"),
    partitioned("org", eachPartition),
    partitioned("id", "alter table one add primary key (id)"),
    // This index is invalid until each partition has one attached.
    partitioned("id", "create unique index on only things (id)"),
  ])("is reported after %s", async (setup) => {
    await db().script(setup);
    expect(await problemsOf({ id })).toEqual([expect.stringContaining('the key (id) is not unique in "things". Add')]);
  });

  it("must have all of the table's key, in any order, and may have more", async () => {
    await db().script(altered("primary key (org, id)"));
    expect(await problemsOf({ id })).toEqual([
      'Thing: the key (id) is not unique in "things", whose primary key is (org, id). Mark those fields with @PrimaryKey(), or add a unique constraint.',
    ]);
    const odd = { ...id, key: 'A "b' };
    expect([await problemsOf({ id, org: id, odd }), await problemsOf({ id: {} })]).toEqual([[], []]);
    await db().script('create unique index on things (upper("A ""b"))');
    expect(await problemsOf({ odd })).toEqual([]);
  });

  it("is not unique where several rows may have NULL", async () => {
    await db().script(altered("unique (id, gone)"));
    const fields = { id, gone: { ...id, nullable: true } };
    expect(await problemsOf(fields)).toEqual([expect.stringContaining("several rows may have NULL in gone")]);
    expect(await problemsOf({ id, gone: id })).toEqual([expect.stringContaining("allows NULL")]);
    if ((await db().scalar("select current_setting('server_version_num')::int", t.int)) < 150_000) return;
    await db().script("alter table things add unique nulls not distinct (id, gone)");
    expect(await problemsOf(fields)).toEqual([]);
  });
});

describe("an enum", () => {
  enum Named {
    Low = "low",
    High = "high",
  }
  enum Numbered {
    low,
    high,
  }
  const level = t.enum(["low", "high"]);
  const same = { decode: <T>(value: T) => value, encode: <T>(value: T) => value };
  const setup = (type: string) => `create type level as enum ('low', 'high'); create domain grade as level;
    create domain grades as grade[]; create table things (value ${type} not null)`;

  it.each<[string, Converter]>([
    ["level", level],
    ["level", t.enum(Named)],
    ["level", t.enum(Numbered)],
    ["grade", t.custom(level, same)],
    ["level[]", t.array(t.array(optional(level)))],
    ["grades", t.custom(t.array(t.custom(level, same)), same)],
    ["grades[]", t.array(t.array(level))],
  ])("is reported when %s gains labels (%#)", async (type, converter) => {
    await db().script(setup(type));
    expect(await problemsOf({ value: { converter } })).toEqual([]);
    await db().script("alter type level add value 'très'; alter type level add value 'Low' before 'low'");
    expect(await problemsOf({ value: { converter } })).toEqual([
      'Thing.value: the column "value" of "things" can hold "Low", "très", which its t.enum() lacks.',
    ]);
  });

  it("may be read as any string, or have a member before the database does", async () => {
    await db().script(setup("level"));
    for (const converter of [t.string, t.enum(["low", "high", "next"])]) {
      expect(await problemsOf({ value: { converter } })).toEqual([]);
    }
  });
});
