import { type Connection, connect, optional, type ResultSet, type Session, type Sql, sql, t } from "rowsplit";
import { expectTypeOf, test } from "vitest";
import { Group, User } from "../support/people.js";

declare const db: Session;

test("a connection is a session that can be disposed", () => {
  expectTypeOf(connect()).resolves.toEqualTypeOf<Connection>();
  expectTypeOf<Connection>().toExtend<Session & AsyncDisposable>();
});

test("each query method infers its result", async () => {
  expectTypeOf(sql`select ${1}`).toEqualTypeOf<Sql>();
  expectTypeOf(await db.queryAll(sql``, [User, Group])).toEqualTypeOf<[User, Group][]>();
  expectTypeOf(await db.queryAll("", [1], [User, Group])).toEqualTypeOf<[User, Group][]>();
  expectTypeOf(await db.queryOne("", { id: 1 }, User)).toEqualTypeOf<User>();
  expectTypeOf(await db.queryOptional("", User)).toEqualTypeOf<User | null>();
  expectTypeOf(await db.scalar("", t.bigint)).toEqualTypeOf<bigint>();
  expectTypeOf(await db.scalar("", [1], optional(t.int))).toEqualTypeOf<number | null>();
  expectTypeOf(await db.scalar("")).toBeUnknown();
  expectTypeOf(await db.scalar("", [1])).toBeUnknown();
  expectTypeOf((await db.exec("", [1])).rowsAffected).toEqualTypeOf<number>();
  expectTypeOf(await db.query("")).toEqualTypeOf<ResultSet>();
});

test("named arguments may be typed by an interface", async () => {
  interface Filter {
    id: number;
  }
  const filter: Filter = { id: 1 };
  expectTypeOf(await db.queryOne("", filter, User)).toEqualTypeOf<User>();
});

test("a result set reads synchronously", async () => {
  const result = await db.query("");
  expectTypeOf(result.next()).toEqualTypeOf<boolean>();
  expectTypeOf(result.read(optional(Group))).toEqualTypeOf<Group | null>();
  expectTypeOf(result.readAll([User, t.int])).toEqualTypeOf<[User, number][]>();
  expectTypeOf(result.readOne(User)).toEqualTypeOf<User>();
  expectTypeOf(result.scalar(t.int)).toEqualTypeOf<number>();
});

test("a block infers a tuple, a list or an object", async () => {
  expectTypeOf(
    await db.pipeline((p) => [
      p.scalar("", t.int),
      p.queryAll("", [1], [User, optional(Group)]),
      p.queryOptional("", User),
    ]),
  ).toEqualTypeOf<[number, [User, Group | null][], User | null]>();
  expectTypeOf(await db.pipeline((p) => [1, 2].map((id) => p.queryOne("", [id], User)))).toEqualTypeOf<User[]>();
  expectTypeOf(await db.pipeline((p) => ({ n: p.scalar("", t.int), user: p.queryOne("", User) }))).toEqualTypeOf<{
    n: number;
    user: User;
  }>();
});

test("a block's placeholders are not promises", () => {
  db.pipeline((p) => {
    const answer = p.scalar("", t.int);
    expectTypeOf(answer).not.toExtend<PromiseLike<unknown>>();
    return [answer];
  });
});

test("malformed calls do not compile", () => {
  // @ts-expect-error: the target is missing
  db.queryAll("");
  // @ts-expect-error: a fragment carries its own arguments
  db.queryAll(sql``, [1], User);
  // @ts-expect-error: a script takes no arguments
  db.script("", [1]);
});
