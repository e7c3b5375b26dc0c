import type { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import type pg from "pg";
import * as core from "rowsplit";
import * as model from "rowsplit/model";
import { expectTypeOf, it } from "vitest";
import { z } from "zod";

const { Column, Embedded, many, optional, PrimaryKey, sql, t } = core;

/** What we take may widen and gain members, but must keep each of these. */
type Takes<Today, Released> = [Released, keyof Released] extends [Today, keyof Today] ? true : false;
type Options<T> = { [K in keyof T]?: T[K] | undefined };

@core.Entity({ strict: false })
class Address {
  @Column({ key: "town", converter: t.string, nullable: true, default: null }) city!: string | null;
}

@model.Table("users", { schema: "public", verify: false })
class User extends model.Model {
  @Column() name!: string;
  @Column({ nullable: true }) age!: number | null;
  @Column(t.bigint) visits!: model.Generated<bigint>;
  @Column({ default: () => [] }) tags!: model.Generated<string[]>;
  @Column({ converter: t.json<{ dark: boolean }>(), nullable: true }) settings!: { dark: boolean } | null;
  @Embedded(() => Address, { prefix: "home_", nullable: true }) home!: Address | null;
  @model.HasMany(() => Task, { foreignKey: "userId", references: "id" }) tasks?: Task[];
  @model.HasMany(() => User, { through: ["tasks", "user"] }) peers?: User[];
  @model.HasOne(() => Task, { foreignKey: ["userId"], optional: true }) task?: model.Relation<Task> | null;
}

@model.View({ schema: "public" })
class Task {
  @PrimaryKey(t.int) id!: number;
  @Column() userId!: number;
  @model.BelongsTo(() => User, { foreignKey: "userId", references: "id", optional: false }) user?: User;
  @model.Polymorphic(["user"], { optional: false }) owner?: User;
}

declare const db: core.Session;
declare const user: User;

it("opens sessions", () => {
  expectTypeOf([core.open(), core.open("url"), core.open({}), core.open(undefined, {})]).toEqualTypeOf<
    core.Database[]
  >();
  expectTypeOf([core.connect(), core.connect({}), core.connect("url", {})]).toEqualTypeOf<Promise<core.Connection>[]>();
  expectTypeOf(core.wrap).toExtend<(owner: pg.Pool | pg.Client | pg.PoolClient) => core.Session>();
  expectTypeOf<core.Connection>().toExtend<core.Session & AsyncDisposable & { close(): Promise<void> }>();
  expectTypeOf<core.PooledConnection>().toExtend<core.Connection & { release(): Promise<void> }>();
  expectTypeOf<core.Transaction>().toExtend<
    core.Session &
      AsyncDisposable & { commit(): Promise<void>; rollback(): Promise<void>; afterCommit: (fn: () => unknown) => void }
  >();
  expectTypeOf<core.Database>().toExtend<
    core.Session &
      AsyncDisposable & { stats: core.PoolStats; checkout(): Promise<core.PooledConnection>; close(): Promise<void> }
  >();
  expectTypeOf(
    core.open().usingConnection((connection: core.Connection) => connection.scalar("", t.int)),
  ).toEqualTypeOf<Promise<number>>();
  expectTypeOf(core.open().with({})).toEqualTypeOf<core.Database>();
  expectTypeOf<core.PoolStats>().toExtend<
    Record<"size" | "idle" | "inUse" | "connecting" | "waiting" | "maxSize", number>
  >();
  expectTypeOf<core.QueryEvent>().toExtend<{ sql: string; durationMs: number; rowsAffected: number; error: unknown }>();
});

it("takes options", () => {
  type Connect = Options<
    Record<
      | "connectionString"
      | "host"
      | "user"
      | "database"
      | "application_name"
      | "fallback_application_name"
      | "options"
      | "client_encoding",
      string
    > &
      Record<
        | "port"
        | "scramMaxIterations"
        | "keepAliveInitialDelayMillis"
        | "connectionTimeoutMillis"
        | "lock_timeout"
        | "idle_in_transaction_session_timeout"
        | "query_timeout"
        | "statementCacheSize",
        number
      > &
      Record<"enableChannelBinding" | "keepAlive" | "preparedStatements" | "pipelining", boolean> & {
        password: string | (() => string | Promise<string>);
        ssl: boolean | ConnectionOptions;
        sslnegotiation: "postgres" | "direct";
        stream: () => Duplex | undefined;
        statement_timeout: number | false;
        targetSessionAttrs: "any" | "read-write" | "read-only" | "primary" | "standby" | "prefer-standby";
        onQuery: (event: core.QueryEvent) => void;
        onConnect: (connection: core.Session) => unknown;
      }
  >;
  type Pool = Options<
    Record<
      | "initialPoolSize"
      | "maxPoolSize"
      | "maxIdlePoolSize"
      | "checkoutTimeout"
      | "idleTimeout"
      | "retryAttempts"
      | "retryDelay",
      number
    >
  >;
  type Isolation = "read uncommitted" | "read committed" | "repeatable read" | "serializable";
  type Transaction = Options<{ isolation: Isolation; readOnly: boolean; deferrable: boolean; retries: number }>;
  type Session = Options<{ signal: AbortSignal; timeoutMs: number; prepare: boolean }>;
  type Field = { key?: string; converter?: core.Converter<number>; nullable?: boolean; default?: unknown };
  expectTypeOf<Takes<core.ConnectOptions, Connect>>().toEqualTypeOf<true>();
  expectTypeOf<Takes<core.OpenOptions, Connect & Pool>>().toEqualTypeOf<true>();
  expectTypeOf<Takes<core.TransactionOptions, Transaction>>().toEqualTypeOf<true>();
  expectTypeOf<Takes<core.SessionOptions, Session>>().toEqualTypeOf<true>();
  expectTypeOf<Takes<core.ColumnOptions<number>, Field>>().toEqualTypeOf<true>();
});

it("takes a driver", () => {
  interface Transport {
    listen: (listener: { data(chunk: Uint8Array): void; closed(cause?: unknown): void }) => void;
    write: (bytes: Uint8Array) => void;
    close(): Promise<void>;
    destroy(): void;
    cancel?(): Promise<void>;
    setActive?: (active: boolean) => void;
  }
  interface DataSource {
    connect(): Promise<Transport>;
    maxConnections?: number;
    startsSlowly?: boolean;
    close?(): Promise<void>;
  }
  expectTypeOf<Takes<core.Transport, Transport>>().toEqualTypeOf<true>();
  expectTypeOf<Takes<core.DataSource, DataSource>>().toEqualTypeOf<true>();
  expectTypeOf<
    Takes<core.Driver, { open: (url: string, options: core.OpenOptions) => DataSource }>
  >().toEqualTypeOf<true>();
  expectTypeOf<core.TransportListener>().toExtend<Parameters<Transport["listen"]>[0]>();
  expectTypeOf(core.registerDriver).toExtend<(scheme: string, driver: core.Driver) => void>();
});

it("runs statements", async () => {
  expectTypeOf([await db.queryAll("", User), await db.queryAll("", [1], User)]).toEqualTypeOf<User[][]>();
  expectTypeOf([await db.queryOne(sql``, User), await db.queryOne("", { id: 1 }, User)]).toEqualTypeOf<User[]>();
  expectTypeOf(await db.queryOptional("", t.int)).toEqualTypeOf<number | null>();
  expectTypeOf(await db.queryOptional("", [1], t.int)).toEqualTypeOf<number | null>();
  expectTypeOf([await db.scalar("", t.int), await db.scalar("", [1], t.int)]).toEqualTypeOf<number[]>();
  expectTypeOf(await db.scalar("", [1])).toBeUnknown();
  expectTypeOf([await db.exec(sql``), await db.exec("", [1])]).toEqualTypeOf<core.ExecResult[]>();
  expectTypeOf<core.ExecResult>().toExtend<{ rowsAffected: number }>();
  expectTypeOf(db.script("")).toEqualTypeOf<Promise<void>>();
  expectTypeOf([db.stream("", User), db.stream("", [1], User)]).toExtend<AsyncGenerator<User, void, undefined>[]>();
  await db.queryEach("", User, (row) => expectTypeOf(row).toEqualTypeOf<User>());
  await db.queryEach("", [1], User, (row) => expectTypeOf(row).toEqualTypeOf<User>());
  expectTypeOf(await db.transaction(async (_: core.Transaction) => user, { retries: 1 })).toEqualTypeOf<User>();
  expectTypeOf(await db.tryTransaction(() => user, {})).toEqualTypeOf<User | undefined>();
  expectTypeOf(await db.beginTransaction({ readOnly: true })).toEqualTypeOf<core.Transaction>();

  const count = (p: core.Pipeline): core.Pending<number> => p.scalar("", t.int);
  expectTypeOf(await db.pipeline((p) => [count(p), p.queryAll("", User)])).toEqualTypeOf<[number, User[]]>();
  expectTypeOf(await db.pipeline((p) => ({ count: count(p) }))).toEqualTypeOf<{ count: number }>();

  const result: core.ResultSet = await db.query("", [1]);
  expectTypeOf(result.columns).toExtend<readonly { name: string; type: string }[]>();
  expectTypeOf(result.next()).toBeBoolean();
  expectTypeOf([
    result.read(t.int),
    result.readOne(t.int),
    result.scalar(t.int),
    ...result.readAll(t.int),
  ]).toEqualTypeOf<number[]>();
  expectTypeOf(result.scalar()).toBeUnknown();
});

it("infers from targets and converters", async () => {
  expectTypeOf(await db.queryOne("", [User, optional(Task), many(t.int)])).toEqualTypeOf<
    [User, Task | null, number[]]
  >();
  expectTypeOf<core.Infer<{ task: core.Optional<typeof Task>; ids: core.Many<typeof t.int> }>>().toEqualTypeOf<{
    task: Task | null;
    ids: number[];
  }>();
  expectTypeOf([User, t.int, optional(User), [User, many(Task)], { user: User }]).toExtend<core.Target[]>();
  enum Level {
    Low,
    High,
  }
  const converters = [
    t.boolean,
    t.int,
    t.number,
    t.bigint,
    t.decimal,
    t.string,
    t.uuid,
    t.timestamp,
    t.isoTimestamp,
    t.date,
    t.bytes,
  ] as const;
  expectTypeOf<core.Infer<typeof converters>>().toEqualTypeOf<
    [boolean, number, number, bigint, string, string, string, Date, string, string, Buffer]
  >();
  expectTypeOf(t.json()).toEqualTypeOf<core.Converter<unknown>>();
  expectTypeOf(t.json(z.string())).toEqualTypeOf<core.Converter<string>>();
  expectTypeOf(t.array(t.array(optional(t.int)))).toEqualTypeOf<core.Converter<(number | null)[][]>>();
  expectTypeOf(t.enum(["a", 1])).toEqualTypeOf<core.Converter<"a" | 1>>();
  expectTypeOf(t.enum(Level)).toExtend<core.Converter<Level>>();
  expectTypeOf(t.custom(t.string, { decode: (text) => new URL(text), encode: (url) => url.href })).toEqualTypeOf<
    core.Converter<URL>
  >();
  const definitions = { id: { primaryKey: true }, name: t.string, home: { embedded: () => Address } } as const;
  class Plain {
    id!: number;
    name!: string;
    home!: Address;
  }
  expectTypeOf(core.defineEntity(Plain, definitions, { strict: false })).toEqualTypeOf<typeof Plain>();
});

it("builds SQL", () => {
  const fragments = [sql`${1}`, sql.identifier("a", "b"), sql.join([1]), sql.join([1], sql`,`), sql.unsafe("")];
  expectTypeOf([...fragments, core.columns(User), core.columns(User, "u")]).toEqualTypeOf<core.Sql[]>();
  expectTypeOf(sql.json).toExtend<(value: unknown) => core.Json>();
});

it("describes errors", () => {
  type Text =
    | "detail"
    | "hint"
    | "internalQuery"
    | "where"
    | "schema"
    | "table"
    | "column"
    | "dataType"
    | "constraint"
    | "file"
    | "line"
    | "routine";
  expectTypeOf<Pick<core.RowsplitError, "index">>().toExtend<{ index?: number }>();
  expectTypeOf<core.QueryError>().toExtend<Record<"code" | "severity" | "sql", string>>();
  expectTypeOf<core.QueryError[Text]>().toEqualTypeOf<string | undefined>();
  expectTypeOf<core.QueryError["position" | "internalPosition"]>().toEqualTypeOf<number | undefined>();
  expectTypeOf<core.ConstraintError["kind"]>().toEqualTypeOf<
    "unique" | "foreignKey" | "notNull" | "check" | "exclusion"
  >();
  expectTypeOf<core.ConstraintError["columns"]>().toExtend<readonly string[]>();
  expectTypeOf<core.MappingError["className" | "property" | "column"]>().toEqualTypeOf<string | undefined>();
  expectTypeOf<core.MappingError["position" | "row"]>().toEqualTypeOf<number | undefined>();
  expectTypeOf<core.TransactionError["committed"]>().toBeBoolean();
  expectTypeOf<core.PoolTimeoutError["stats"]>().toEqualTypeOf<core.PoolStats>();
  expectTypeOf<core.ConnectionError>().toExtend<{ outcome: "not-sent" | "unknown"; code: string | undefined }>();
  expectTypeOf<core.CancelledError["reason"]>().toEqualTypeOf<"abort" | "timeout">();
  expectTypeOf<model.SchemaError["problems"]>().toExtend<readonly string[]>();
  expectTypeOf([new core.Rollback(), new core.Rollback("why")]).toExtend<core.RowsplitError[]>();
});

it("writes records", async () => {
  const values: model.Insertable<User> = { name: "ann" };
  const changes: model.Changes<User> = { age: sql`age + 1`, name: undefined, home: { city: null } };
  expectTypeOf([
    await model.insert(db, User, values),
    await model.upsert(db, User, values, { on: "name" }),
  ]).toEqualTypeOf<User[]>();
  expectTypeOf([
    await model.insert(db, User, [values]),
    await model.upsert(db, User, [values], { on: ["name"] }),
  ]).toEqualTypeOf<User[][]>();
  expectTypeOf([
    await model.update(db, user, changes),
    await model.destroy(db, user),
    await model.reload(db, user),
  ]).toEqualTypeOf<User[]>();
  expectTypeOf([
    await model.from(User).updateAll(db, changes),
    await model.from(User).updateAll(db, (u) => ({ age: u.id })),
    await model.from(User).deleteAll(db),
  ]).toEqualTypeOf<number[]>();
  expectTypeOf([
    model.truncateAll(db),
    model.from(User).truncate(db),
    model.verifySchema(db, [User, Task]),
  ]).toEqualTypeOf<Promise<void>[]>();
  const schema: model.SchemaOf<User> = model.schemaOf(User);
  expectTypeOf(schema.pick({ name: true, age: true }).parse({})).toEqualTypeOf<{
    name: string;
    age?: number | null | undefined;
  }>();
  expectTypeOf<model.Model>().toExtend<{ id: number; createdAt: Date; updatedAt: Date }>();
  expectTypeOf<model.Generated<number>>().toExtend<number & model.GeneratedMark>();
});

it("builds and runs queries", async () => {
  const users: model.Query<User> = model
    .from(User)
    .where({ name: "ann", age: model.fromText("30") })
    .where(sql`true`)
    .where((u) => u.age.gt(1))
    .whereHas("tasks", (tasks) => tasks.where({ id: 1 }))
    .none()
    .unscoped()
    .orderBy("name")
    .orderBy(sql`1`)
    .orderBy((u) => [u.age.desc({ nulls: "last" }), u.id.asc()])
    .randomOrder()
    .limit(1)
    .offset(1)
    .paginate(1, 10)
    .distinct()
    .distinctOn("name")
    .distinctOn((u) => [u.age])
    .forUpdate({ noWait: true })
    .resetWhere()
    .resetWhere("name")
    .resetWhere((u) => u.age)
    .resetOrder()
    .resetLimit()
    .resetOffset();
  expectTypeOf(await users.all(db)).toEqualTypeOf<User[]>();
  expectTypeOf(users.stream(db)).toExtend<AsyncGenerator<User, void, undefined>>();
  expectTypeOf([
    await users.first(db),
    await users.last(db),
    await users.find(db, 1),
    await users.find(db, { id: 1 }),
  ]).toEqualTypeOf<User[]>();
  expectTypeOf([await users.firstOrNull(db), await users.lastOrNull(db), await users.findOrNull(db, 1)]).toEqualTypeOf<
    (User | null)[]
  >();
  expectTypeOf([await users.exists(db), await users.isEmpty(db)]).toEqualTypeOf<boolean[]>();
  expectTypeOf(await users.count(db)).toBeNumber();
  expectTypeOf([
    await users.sum(db, "age"),
    await users.average(db, (u) => u.age),
    await users.min(db, "id"),
  ]).toEqualTypeOf<(number | null)[]>();
  expectTypeOf(await users.sum(db, "visits")).toEqualTypeOf<bigint | null>();
  expectTypeOf(await users.average(db, "visits")).toEqualTypeOf<string | null>();
  expectTypeOf(await users.max(db, (u) => u.createdAt)).toEqualTypeOf<Date | null>();
  expectTypeOf(users.groupBy("name")).toExtend<model.Grouped<string>>();
  expectTypeOf(await users.groupBy((u) => [u.name, u.age]).groupCount(db)).toExtend<
    { key: [string, number | null]; count: number }[]
  >();
  expectTypeOf(users.toSql()).toExtend<{ text: string; values: unknown[] }>();
  expectTypeOf(users.toPreparedSql()).toBeString();
  const scopes = { named: (query: model.Query<User>, name: string) => query.where({ name }) };
  expectTypeOf(users.scopes(scopes)).toExtend<model.Scopes<typeof scopes>>();
  expectTypeOf(await users.scopes(scopes).named("ann").first(db)).toEqualTypeOf<User>();
});

it("joins and preloads", async () => {
  const users = model.from(User);
  const joined = users.innerJoin("tasks").where((u, { tasks }) => tasks.userId.eq(u.id));
  expectTypeOf(await joined.withJoined("tasks").first(db)).toEqualTypeOf<[User, Task]>();
  expectTypeOf(await users.leftJoin("tasks").withJoined("tasks").first(db)).toEqualTypeOf<[User, Task | null]>();
  expectTypeOf(await users.rightJoin("tasks").withJoined("tasks").first(db)).toEqualTypeOf<[User | null, Task]>();
  expectTypeOf(await users.fullJoin("tasks").withJoined("tasks").first(db)).toEqualTypeOf<[User | null, Task | null]>();
  const loaded = await users.preload("tasks", (tasks) => tasks.preload("user")).first(db);
  expectTypeOf(loaded).toExtend<User & model.LoadedFrom<User> & { tasks: { user: User }[] }>();
  expectTypeOf(await model.reload(db, loaded)).toEqualTypeOf<User>();
  expectTypeOf(await model.preload(db, [user], "tasks")).toExtend<{ tasks: Task[] }[]>();
  expectTypeOf(await model.load(db, user, "task")).toEqualTypeOf<Task | null>();
});

it("has criteria for each type", () => {
  const conditions = (u: model.Columns<User>, text: model.FromText) => [
    u.age.eq(null).and(u.age.gt(1)).or(sql`true`).not(),
    u.age.not.gte(text),
    u.age.lt(u.id),
    u.age.lte(1),
    u.age.between(1, 2),
    u.age.in([1, null, text]),
    u.age.isNull(),
    u.age.isNotNull(),
    u.name.lower().upper().trim().like("a%"),
    u.name.ilike("a%"),
    u.createdAt.asDate().eq("2024-03-01"),
    u.createdAt.extract("year").eq(2024),
    u.tags.includes("a"),
    u.tags.contains(["a"]),
    u.settings.contains({ dark: true }),
    u.settings.hasKey("dark"),
    u.home.city.eq("Oslo"),
  ];
  expectTypeOf(conditions).returns.toEqualTypeOf<model.Condition[]>();
  expectTypeOf<model.Condition>().toExtend<core.Sql>();
  expectTypeOf<ReturnType<model.Comparable<number>["asc" | "desc"]>>().toEqualTypeOf<model.Ordering>();
  expectTypeOf<model.Criteria<string>>().toExtend<model.TextCriteria<never>>();
  expectTypeOf<model.Criteria<Date>>().toExtend<model.DateCriteria<never>>();
  expectTypeOf<model.Criteria<number[]>>().toExtend<model.ArrayCriteria<number>>();
  expectTypeOf<model.Criteria<unknown>>().toExtend<model.JsonCriteria<unknown>>();
});
