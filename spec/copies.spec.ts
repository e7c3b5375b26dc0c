import { writeFile } from "node:fs/promises";
import { pathToFileURL } from "node:url";
import { runInNewContext } from "node:vm";
import type * as Core from "rowsplit";
import * as core from "rowsplit";
import type * as Models from "rowsplit/model";
import * as models from "rowsplit/model";
import { beforeAll, describe, expect, it } from "vitest";
import { useBuiltPackage } from "./support/built-package.js";
import { useConnection } from "./support/connection.js";
import { failure } from "./support/failure.js";

const built = useBuiltPackage();
const db = useConnection(`
  create table teams (id int primary key, token uuid);
  create table events (at timestamptz primary key, team_id int references teams, data jsonb, level int, created_at timestamptz);
  insert into teams values (1, '00000000-0000-0000-0000-00000000000a'), (2, null);
  insert into events values ('2024-03-01 10:00:00.123456Z', 1, '{"a": 1}', 1, now()), ('2024-03-01 10:00:00.123Z', 2, '2', 0, now());
`);

/** The build is the other copy. The session, and `core` and `models`, are the source's. */
let other: typeof Core & typeof Models;
beforeAll(async () => {
  const load = (file: string) => import(/* @vite-ignore */ pathToFileURL(built.path(`dist/${file}`)).href);
  other = { ...(await load("index.js")), ...(await load("model/index.js")) };
  expect(other.sql).not.toBe(core.sql);
});

enum Level {
  low,
  high,
}

function declare({ Column, PrimaryKey, Table, HasMany, t }: typeof other) {
  @Table("events")
  class Event {
    @PrimaryKey() at!: Date;
    @Column() teamId!: number;
    @Column(t.json()) data!: unknown;
    @Column(t.enum(Level)) level!: Level;
    @Column(t.timestamp) createdAt!: Date;
  }
  @Table("teams")
  class Team {
    @PrimaryKey(t.int) id!: number;
    @Column({ converter: t.uuid, nullable: true }) token!: string | null;
    @HasMany(() => Event) events?: Event[];
  }
  return { Event, Team };
}

describe("another copy's", () => {
  it("classes, targets, fragments and converters are read", async () => {
    const { Event, Team } = declare(other);
    const { sql, many, optional, t } = other;
    const where = core.sql`t.id = ${1} and ${sql`e.data = ${sql.json({ a: 1 })}`}`;
    const query = sql`select t.*, e.*, null::int from teams t join events e on e.team_id = t.id where ${where}`;
    const [team, events, nothing] = await db().queryOne(query, [Team, many(Event), optional(t.int)]);
    expect([team instanceof Team, events.map(({ level }) => level), nothing]).toEqual([true, [Level.high], null]);
    await failure(db(), db().scalar("select 2.5", t.int), core.MappingError, "is not a whole number");
  });

  it.each(["models on our session", "classes in our models"])("%s work", async (which) => {
    const { Event, Team } = declare(other);
    const { from, insert, destroy, schemaOf } = which.startsWith("models") ? other : models;
    const team = await from(Team)
      .where((each) => each.token.like("%a"))
      .or(models.from(Team).where({ id: 3 }))
      .where((each) => each.id.in(other.from(Event).select("teamId")))
      .preload("events")
      .first(db());
    expect(team.events).toMatchObject([{ data: { a: 1 } }]);
    const event = await insert(db(), Event, { at: new Date(0), teamId: 2, data: "x", level: Level.high });
    expect(await destroy(db(), event)).toMatchObject({ data: "x", level: Level.high, createdAt: expect.any(Date) });
    expect(schemaOf(Team).safeParse({ id: 1.5 }).success).toBe(false);
  });

  it("errors are instances of the same classes, and of no others", async () => {
    const error = await db()
      .exec("insert into teams values (1)")
      .catch((thrown: unknown) => thrown);
    class Mine extends other.ConstraintError {}
    const classes = [other.ConstraintError, other.QueryError, other.RowsplitError, other.MappingError, Mine];
    expect(classes.map((type) => error instanceof type)).toEqual([true, true, true, false, false]);
    expect(await db().tryTransaction(() => Promise.reject(new other.Rollback()))).toBeUndefined();
  });

  it("dates keep their microseconds", async () => {
    const at = await db().scalar("select max(at) from events", other.t.timestamp);
    expect(await db().scalar("select team_id from events where at = $1", [at])).toBe(1);
  });
});

describe("another realm's", () => {
  it("dates, bytes, objects and arrays are arguments", async () => {
    const args = runInNewContext(`[new Date(5), new Uint8Array([1, 2]), { a: [new Date(0)] }, [new Date(5)]]`);
    const text = "select $1::timestamptz, $2::bytea, $3::jsonb, $4::timestamptz[]";
    expect(
      await db().queryOne(text, args, [core.t.timestamp, core.t.bytes, core.t.json(), core.t.array(core.t.timestamp)]),
    ).toEqual([new Date(5), Buffer.of(1, 2), { a: ["1970-01-01T00:00:00.000Z"] }, [new Date(5)]]);
  });

  it.each(["new Map([[1, 2]])", "({ a: new Set([1]) })", "({ a: new Date(NaN) })"])("%s is refused", async (source) => {
    await failure(db(), db().exec("select $1::jsonb", [runInNewContext(source)]), core.ArgumentError);
  });

  it("plain objects are targets, filters and results of a block, and its errors give their message", async () => {
    const { Team } = declare(other);
    const plain = <T>(fields: T): T => Object.assign(runInNewContext("({})"), fields);
    expect(await db().pipeline((p) => plain({ row: p.queryOne("select 1", plain({ n: core.t.int })) }))).toEqual({
      row: { n: 1 },
    });
    expect(
      await models
        .from(Team)
        .where(plain({ id: 2 }))
        .count(db()),
    ).toBe(1);
    const refusing = core.t.custom(core.t.int, {
      decode: runInNewContext("() => { throw new Error('odd') }"),
      encode: Number,
    });
    await failure(db(), db().scalar("select 1", refusing), core.MappingError, "throw: odd");
  });
});

it("says to name the table when the default name is not found", async () => {
  @models.Table()
  class nB {
    @core.PrimaryKey() id!: number;
  }
  await failure(db(), models.verifySchema(db(), [nB]), models.SchemaError, '"n_bs" is missing', "minifier");
});

it("compiles without strict, and names what is wrong in a call", async () => {
  await writeFile(
    built.path("loose.mts"),
    `import { Column, open, t } from "rowsplit";
    import { insert, Table } from "rowsplit/model";
    @Table() class Order { @Column() id: number; @Column({ nullable: true }) at: Date; @Column(t.bigint) customerId: bigint }
    await insert(open(), Order, [{ customerId: 1 }]);
    await open().queryAll("select $1", [1]);`,
  );
  const flags = "--noEmit --strict false --skipLibCheck --module nodenext --target es2022 --types node".split(" ");
  const { message } = await built.tsc(...flags, "loose.mts").then(
    () => expect.fail("it compiled"),
    (error: Error) => error,
  );
  expect(message.match(/^loose\.mts\(\d+/gm)).toEqual(["loose.mts(4", "loose.mts(5"]);
  expect(message).toMatch(/'number' is not assignable to type 'bigint.*must be a target/s);
});
