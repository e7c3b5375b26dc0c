import pluralize from "pluralize";
import { snakeCase } from "../../mapping/declare/layout.js";
import type { CatalogColumn, CatalogRelation } from "../../model/schema/catalog.js";
import type { PgType, TypeKind } from "../../values/formats/pg-type.js";
import type { Key, Schema } from "./introspect.js";
import { FIELD_TYPES } from "./model-command.js";
import { camelCase, Namespace, pascalCase } from "./names.js";
import { arrayOf, type FieldType, literal, objectLiteral, SourceFile } from "./source-file.js";

/** For each kind of column, the converter that reads all its values. Any other is read as its text. */
const CONVERTERS: Partial<Record<TypeKind, string>> = {
  bool: "boolean",
  int2: "int",
  int4: "int",
  oid: "int",
  float4: "number",
  float8: "number",
  numeric: "decimal",
  timestamp: "timestamp",
  date: "date",
  json: "json",
  bytea: "bytes",
  uuid: "uuid",
};

/** The ways to read an `int8`, by the type of the field. */
export const INT8_TYPES: ReadonlyMap<string, FieldType> = new Map(
  ["bigint", "int", "decimal"].map((name) => FIELD_TYPES.get(name)!).map((field) => [field.type, field]),
);

interface Draft {
  readonly relation: CatalogRelation;
  readonly className: string;
  readonly names: Namespace;
  /** Each column's field. */
  readonly properties: ReadonlyMap<string, string>;
  readonly members: string[];
}

/** The source of one file with a model for each relation. */
export function pulledSource({ relations, keys, enums }: Schema, int8: FieldType): string {
  const file = new SourceFile();
  const topLevel = new Namespace("file");
  // When two tables want one class name, the one on the search_path gets it.
  const visibleFirst = relations.toSorted((a, b) => Number(b.isVisible) - Number(a.isVisible));
  const drafts = new Map(visibleFirst.map((relation) => [relation.oid, draftOf(relation, topLevel)]));
  const enumTypes = new Map<PgType, FieldType>();

  function fieldType(type: PgType, dimensions = 1): FieldType {
    if (type.element) return arrayOf(dimensions > 1 ? fieldType(type, dimensions - 1) : fieldType(type.element));
    if (type.kind === "int8") return int8;
    const labels = enums.get(type);
    if (!labels) return FIELD_TYPES.get(CONVERTERS[type.kind] ?? "string")!;
    if (!enumTypes.has(type)) {
      const name = topLevel.claim(pascalCase(type.name), `${pascalCase(type.name)}Enum`);
      const converter = topLevel.claim(`${camelCase(name)}Converter`);
      file.add(
        `export type ${name} = ${labels.map(literal).join(" | ")};\nconst ${converter} = t.enum(${literal(labels)});`,
      );
      enumTypes.set(type, { converter, type: name });
    }
    return enumTypes.get(type)!;
  }

  for (const { relation, properties, members } of drafts.values()) {
    const primaryKey = keys.find(({ kind, table }) => kind === "p" && table === relation.oid)?.columns ?? [];
    for (const { name, type, dimensions, notNull, hasDefault } of relation.columns) {
      const property = properties.get(name)!;
      const key = snakeCase(property) === name ? undefined : name;
      const options = { nullable: !notNull, primaryKey: primaryKey.includes(name), generated: hasDefault };
      members.push(file.column({ ...fieldType(type, dimensions), ...options, property, key }));
    }
  }

  const links = keys.filter(
    ({ kind, table, otherTable }) => kind === "f" && drafts.has(table) && drafts.has(otherTable),
  );
  for (const link of links) associate(file, link, drafts.get(link.table)!, drafts.get(link.otherTable)!, keys);

  for (const { relation, className, members } of drafts.values()) {
    const schema =
      relation.isVisible && relation.schema === "public" ? "" : `, { schema: ${literal(relation.schema)} }`;
    file.addClass(
      `@${file.use(relation.kind === "view" ? "View" : "Table")}(${literal(relation.name)}${schema})\nexport class ${className}`,
      members,
    );
  }
  return file.toString();
}

function inflect(name: string, change: (word: string) => string): string {
  return name.replace(/[A-Z]?[a-z]+$/, (word) => change(word) || word);
}

function draftOf(relation: CatalogRelation, topLevel: Namespace): Draft {
  const singular = inflect(pascalCase(relation.name), pluralize.singular);
  const className = topLevel.claim(
    singular,
    relation.schema === "public" ? `${singular}Record` : pascalCase(relation.schema) + singular,
  );
  const names = new Namespace("class");
  const property = ({ name }: CatalogColumn) =>
    [name, names.claim(camelCase(name), `${camelCase(name)}Value`)] as const;
  return { relation, className, names, properties: new Map(relation.columns.map(property)), members: [] };
}

/** For when a column has the name `stem`: `reportsTo` gives `reportsToEmployee`, but a table's name is not said twice. */
function longerName(stem: string, { className, relation }: Draft): string {
  const words = (name: string): string => `_${snakeCase(inflect(pascalCase(name), pluralize.singular))}_`;
  const namesTable = [className, relation.name].some((name) => words(stem).includes(words(name)));
  return stem + (namesTable ? "Ref" : className);
}

/** Declares a foreign key on both of its sides. */
function associate(file: SourceFile, link: Key, child: Draft, parent: Draft, keys: readonly Key[]): void {
  const keysOf = (table: number, kinds: string): Key[] =>
    keys.filter((key) => key.table === table && kinds.includes(key.kind));
  const fields = ({ properties }: Draft, columns: readonly string[]): string =>
    literal(columns.length === 1 ? properties.get(columns[0]!)! : columns.map((column) => properties.get(column)!));
  const toPrimaryKey =
    link.otherColumns.length === 1 &&
    keysOf(link.otherTable, "p").some(({ columns }) => String(columns) === String(link.otherColumns));
  const options = objectLiteral({
    foreignKey: fields(child, link.columns),
    references: !toPrimaryKey && fields(parent, link.otherColumns),
  });

  const stem =
    link.columns.length === 1
      ? child.properties.get(link.columns[0]!)!.replace(/(?<=.)I[dD]$/, "")
      : camelCase(parent.className);
  const name = child.names.claim(stem === "id" ? camelCase(parent.className) : stem, longerName(stem, parent));
  const optional = child.relation.columns.some((column) => !column.notNull && link.columns.includes(column.name));
  const parentType = optional ? `${parent.className} | null` : `${file.use("Relation")}<${parent.className}>`;
  child.members.push(`@${file.use("BelongsTo")}(() => ${parent.className}, ${options}) ${name}?: ${parentType};`);

  const isOne = keysOf(link.table, "pu").some(({ columns }) =>
    columns.every((column) => link.columns.includes(column)),
  );
  const base = camelCase(isOne ? child.className : inflect(child.className, pluralize.plural));
  const qualified = `${base}By${pascalCase(stem)}`;
  const hasRivals = keysOf(link.table, "f").filter(({ otherTable }) => otherTable === link.otherTable).length > 1;
  const reverse = parent.names.claim(hasRivals ? qualified : base, qualified);
  const childType = isOne ? `${child.className} | null` : `${child.className}[]`;
  parent.members.push(
    `@${file.use(isOne ? "HasOne" : "HasMany")}(() => ${child.className}, ${options}) ${reverse}?: ${childType};`,
  );
}
