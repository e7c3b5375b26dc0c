import { Column, MappingError, PrimaryKey } from "rowsplit";
import { BelongsTo, Table } from "rowsplit/model";
import { expect, it } from "vitest";

it.each([
  ["Column", Column()],
  ["PrimaryKey", PrimaryKey()],
  ["BelongsTo", BelongsTo(() => class Group {})],
])("@%s() names the setting when it is called as Next.js compiles it by default", (name, decorator) => {
  const element = { kind: "field", key: "id", placement: "own", descriptor: {}, initializer: undefined };
  const decorate = () => Reflect.apply(decorator, undefined, [element]);
  expect(decorate).toThrow(MappingError);
  expect(decorate).toThrow(new RegExp(`^@${name}\\(\\) .* Set "experimentalDecorators": true`));
});

it("so does @Table()", () => {
  expect(() => Reflect.apply(Table(), undefined, [{ kind: "class", elements: [] }])).toThrow("experimentalDecorators");
});
