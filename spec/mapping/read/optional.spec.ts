import { Column, MappingError, optional, PrimaryKey, type Target, t } from "rowsplit";
import { expect, it, vi } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";
import { ann, bob, Group, peopleSchema, staff, User, usersAndGroups } from "../../support/people.js";

const db = useConnection(peopleSchema);

class Keyed {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) note!: string | null;
}

class Keyless {
  @Column({ nullable: true }) a!: number | null;
  @Column({ nullable: true }) b!: number | null;
}

class Composite {
  @PrimaryKey() a!: number;
  @PrimaryKey() b!: number;
}

it("finds a match whose first column is NULL", async () => {
  const query = `select u.*, g.note, g.id, g.name ${usersAndGroups} where u.id = 1`;
  expect(await db().queryOne(query, [User, optional(Group)])).toStrictEqual([ann, staff]);
});

it("is null on an unmatched row with a coalesced column", async () => {
  const query = `select u.*, g.id, g.name, coalesce(g.note, '') as note ${usersAndGroups} where u.id = 2`;
  expect(await db().queryOne(query, [User, optional(Group)])).toStrictEqual([bob, null]);
});

it.each<[string, string, Target, unknown]>([
  ["a key, the rest NULL", "1 as id, null as note", Keyed, { id: 1, note: null }],
  ["a key of zero", "0 as id, null as note", Keyed, { id: 0, note: null }],
  ["a NULL key, the rest present", "null::int as id, 'x' as note", Keyed, null],
  ["no key, all NULL", "null::int as a, null::int as b", Keyless, null],
  ["no key, one value", "null::int as a, 0 as b", Keyless, { a: null, b: 0 }],
  ["a composite key, all NULL", "null::int as a, null::int as b", Composite, null],
  ["a NULL scalar", "null::int", t.int, null],
  ["an empty string", "''", t.string, ""],
  ["a tuple, all NULL", "null::int, null::int as id, null as note", [t.int, Keyed], null],
  ["a tuple, partly NULL", "1, null::int as id, null as note", [t.int, optional(Keyed)], [1, null]],
  ["an object, all NULL", "null::int, null::text", { a: t.int, b: t.string }, null],
  ["an optional", "null::int", optional(t.int), null],
])("reads %s", async (_, list, target, value) => {
  expect(await db().queryAll(`select ${list}`, optional(target))).toEqual([value]);
});

it("does not take half a composite key for no match", async () => {
  await failure(db(), db().queryAll("select null::int as a, 1 as b", optional(Composite)), MappingError, "Composite");
});

it("runs no converter, default or constructor for an absent row", async () => {
  const ran = vi.fn((text: string) => text);
  class Watched {
    @PrimaryKey() id!: number;
    @Column(t.custom(t.string, { decode: ran, encode: (text) => text })) note!: string;
    @Column({ default: () => ran("default") }) other!: string;
    made = ran("constructor");
  }
  expect(await db().queryAll("select null::int as id, 'x' as note", optional(Watched))).toEqual([null]);
  expect(ran).not.toHaveBeenCalledWith("x");
  expect(ran).not.toHaveBeenCalledWith("default");
  expect(ran).not.toHaveBeenCalledWith("constructor");
});
