/** How a field is read, and its TypeScript type, both as source text. */
export interface FieldType {
  readonly converter: string;
  readonly type: string;
}

interface ColumnSource extends FieldType {
  readonly property: string;
  readonly nullable: boolean;
  readonly key?: string | undefined;
  readonly primaryKey?: boolean;
  readonly generated?: boolean;
}

/** Text from the database reaches the source only through this. */
export function literal(value: string | readonly string[]): string {
  if (typeof value !== "string") return `[${value.map(literal).join(", ")}]`;
  return JSON.stringify(value).replace(/[\u2028\u2029]/g, (char) => `\\u${char.charCodeAt(0).toString(16)}`);
}

export function arrayOf({ converter, type }: FieldType): FieldType {
  return { converter: `t.array(${converter})`, type: `${type}[]` };
}

/** An object literal of the entries that have a value. */
export function objectLiteral(entries: Readonly<Record<string, string | false | undefined>>): string {
  return `{ ${Object.entries(entries)
    .flatMap(([name, value]) => (value ? `${name}: ${value}` : []))
    .join(", ")} }`;
}

/** A TypeScript file that imports exactly what it uses. */
export class SourceFile {
  readonly #used = new Set<string>();
  readonly #declarations: string[] = [];

  use(name: string): string {
    this.#used.add(name);
    return name;
  }

  add(declaration: string): void {
    this.#declarations.push(declaration);
  }

  addClass(heading: string, members: readonly string[]): void {
    this.add(`${heading} {${members.map((member) => `\n  ${member}`).join("")}${members.length > 0 ? "\n" : ""}}`);
  }

  column({ property, converter, type, nullable, key, primaryKey, generated }: ColumnSource): string {
    this.use("t");
    const options =
      nullable || key !== undefined
        ? objectLiteral({ key: key !== undefined && literal(key), converter, nullable: nullable && "true" })
        : converter;
    const fieldType =
      type === "unknown" ? type : nullable ? `${type} | null` : generated ? `${this.use("Generated")}<${type}>` : type;
    return `@${this.use(primaryKey ? "PrimaryKey" : "Column")}(${options}) ${property}!: ${fieldType};`;
  }

  toString(): string {
    const imports = Object.entries({
      rowsplit: ["Column", "PrimaryKey", "t"],
      "rowsplit/model": ["BelongsTo", "type Generated", "HasMany", "HasOne", "Model", "type Relation", "Table", "View"],
    }).flatMap(([from, names]) => {
      const used = names.filter((name) => this.#used.has(name.replace("type ", "")));
      return used.length > 0 ? `import { ${used.join(", ")} } from "${from}";` : [];
    });
    return `${[imports.join("\n"), ...this.#declarations].join("\n\n")}\n`;
  }
}
