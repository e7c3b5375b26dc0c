import { Column, Entity, MappingError, PrimaryKey, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { expectAnswers } from "../../support/failure.js";

const db = useConnection(`
  create table users as select 1 as id, 'ann' as name, 'a@x' as email;
  create table tags as select 'red' as tag, 'big' as size;
`);

@Entity({ strict: false })
class Loose {
  @PrimaryKey() id!: number;
  @Column() name!: string;
}
class Tag {
  @Column() tag!: string;
  @Column() size!: string;
}

const ann = { id: 1, name: "ann" };
const union = (select: string) => `${select} union all ${select}`;

async function afterLoose(query: string) {
  const result = await db().query(query);
  result.next();
  expect(result.read(Loose)).toEqual(ann);
  return result;
}

it.each([
  union("select u.*, 'label' from users u"),
  union("select u.*, t.* from users u, tags t"),
  "select id, upper(name) as skipped, lower(name) as name, email, 'label' from users",
])("refuses a value that could start in several places: %s", async (query) => {
  const result = await afterLoose(query);
  expect(() => result.read(t.string)).toThrow(MappingError);
  expect(() => result.read([t.string])).toThrow(/ambiguous.*one tuple/);
  await expectAnswers(db());
});

it.each([
  ["select u.*, 'red', 'big' from users u"],
  ["select u.*, t.* from users u, tags t"],
  ["select 1 as id, 'ann' as name, t.* from tags t"],
])("goes on where the table ends: %s", async (query) => {
  const result = await afterLoose(query);
  expect([result.read(t.string), result.read(t.string)]).toEqual(["red", "big"]);
});

it("reads the only column that is left", async () => {
  expect((await afterLoose(union("select id, name, 'label' from users"))).read(t.string)).toBe("label");
});

it("finds a class by its names, and is sure of its place again", async () => {
  const result = await afterLoose(union("select u.*, t.*, 'a', 'b' from users u, tags t"));
  expect([result.read(Tag), result.read(t.string)]).toEqual([{ tag: "red", size: "big" }, "a"]);
});

it("reads a second non-strict class", async () => {
  const result = await afterLoose(union("select u.*, 2 as id, 'bob' as name, 'b@x' as email from users u"));
  expect(result.read(Loose)).toEqual({ id: 2, name: "bob" });
});

it("starts the next row afresh, and reads it as one tuple", async () => {
  const query = union("select u.*, 'label' from users u");
  expect((await afterLoose(query)).readAll([Loose, t.string])).toEqual([[ann, "label"]]);
  const result = await afterLoose(query);
  result.next();
  expect(result.read(t.int)).toBe(1);
});
