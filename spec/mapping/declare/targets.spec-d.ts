import { type Converter, type Infer, many, optional, type Session, type Target, t } from "rowsplit";
import { expectTypeOf, test } from "vitest";
import { z } from "zod";
import { Group, User } from "../../support/people.js";

declare const db: Session;
declare function valueOfTarget<const T extends Target>(target: T): Infer<T>;

test("targets infer their rows without `as const`", async () => {
  expectTypeOf(await db.queryAll("", User)).toEqualTypeOf<User[]>();
  expectTypeOf(await db.queryAll("", optional(t.int))).toEqualTypeOf<(number | null)[]>();
  expectTypeOf(await db.queryAll("", [User, optional(Group)])).toEqualTypeOf<[User, Group | null][]>();
  expectTypeOf(await db.queryOne("", { user: User, n: t.int })).toEqualTypeOf<{ user: User; n: number }>();
  expectTypeOf(await db.queryOne("", [[User], { pair: [Group, t.date] }])).toEqualTypeOf<
    [[User], { pair: [Group, string] }]
  >();
  expectTypeOf(await db.queryOne("", [User, optional([Group, t.int])])).toEqualTypeOf<[User, [Group, number] | null]>();
  expectTypeOf(await db.queryOne("", [Group, many(User)])).toEqualTypeOf<[Group, User[]]>();
  expectTypeOf(await db.queryOne("", [Group, many([User, many(Group)])])).toEqualTypeOf<[Group, [User, Group[]][]]>();
});

test("a value typed only as Target can be read", async () => {
  const target = t.int as Target;
  expectTypeOf(await db.queryAll("", target)).toExtend<unknown[]>();
});

test("tuples have any length", async () => {
  const row = await db.queryOne("", [User, User, User, User, User, User, User, User, User, User, User, Group]);
  expectTypeOf(row.length).toEqualTypeOf<12>();
  expectTypeOf(row[11]).toEqualTypeOf<Group>();
});

test("converters infer their values", () => {
  enum Mood {
    Glad = "glad",
    Sad = "sad",
  }
  expectTypeOf(valueOfTarget([t.boolean, t.int, t.number, t.bigint, t.decimal])).toEqualTypeOf<
    [boolean, number, number, bigint, string]
  >();
  expectTypeOf(valueOfTarget([t.timestamp, t.isoTimestamp, t.date])).toEqualTypeOf<[Date, string, string]>();
  expectTypeOf(valueOfTarget([t.string, t.uuid, t.bytes])).toEqualTypeOf<[string, string, Buffer]>();
  expectTypeOf(valueOfTarget(t.json())).toBeUnknown();
  expectTypeOf(valueOfTarget(t.json<{ n: number }>())).toEqualTypeOf<{ n: number }>();
  expectTypeOf(valueOfTarget(t.json(z.string().transform((text) => text.length)))).toEqualTypeOf<number>();
  expectTypeOf(valueOfTarget(t.array(t.array(optional(t.int))))).toEqualTypeOf<(number | null)[][]>();
  expectTypeOf(valueOfTarget(t.enum(["a", "b"]))).toEqualTypeOf<"a" | "b">();
  expectTypeOf(valueOfTarget(t.enum(Mood))).toEqualTypeOf<Mood>();
  expectTypeOf(t.custom(t.string, { decode: (text) => new URL(text), encode: (url) => url.href })).toEqualTypeOf<
    Converter<URL>
  >();
});

test("what is not a target does not compile", () => {
  // @ts-expect-error: a name is not a target
  db.queryAll("", "User");
  // @ts-expect-error: nor is an instance
  db.queryAll("", new User());
  // @ts-expect-error: t.json must be called
  db.queryAll("", t.json);
  // @ts-expect-error: an array holds values, not classes
  t.array(User);
  // @ts-expect-error: encode must give the base's type
  t.custom(t.int, { decode: (n) => String(n), encode: (text) => text });

  class NeedsArguments {
    constructor(readonly id: number) {}
  }
  // @ts-expect-error: rows are constructed without arguments
  db.queryAll("", NeedsArguments);
});
