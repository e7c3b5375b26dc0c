/** What the generated file imports, and the globals that it or a compiler's helpers use. */
const TAKEN_AT_TOP = (
  "BelongsTo Column Generated HasMany HasOne Model PrimaryKey Relation Table View t " +
  "Array BigInt Boolean Buffer Date Function Number Object Promise Reflect String Symbol TypeError WeakMap"
).split(" ");

/** A field with one of these names would break its instances, or make them look like promises. */
const TAKEN_IN_CLASS = [...Object.getOwnPropertyNames(Object.prototype), "then", "toJSON"];

/** An identifier made of the words in any name: `order items`, `ORDER_ITEMS` and `orderItems` give `OrderItems`. */
export function pascalCase(name: string): string {
  const words = name.split(/[^\p{L}\p{Nd}]+/u).map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word));
  const joined = words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join("");
  const identifier = joined.replace(/\P{ID_Continue}/gu, "");
  return /^\p{ID_Start}/u.test(identifier) ? identifier : `_${identifier}`;
}

export function camelCase(name: string): string {
  return pascalCase(name).replace(/^./u, (first) => first.toLowerCase());
}

/** Gives out names, each once. */
export class Namespace {
  readonly #taken: Set<string>;

  constructor(level: "file" | "class") {
    this.#taken = new Set(level === "file" ? TAKEN_AT_TOP : TAKEN_IN_CLASS);
  }

  has(name: string): boolean {
    return this.#taken.has(name);
  }

  /** The first free one of `wishes`, or else the first with a number. */
  claim(...wishes: [string, ...string[]]): string {
    let name = wishes.find((wish) => !this.has(wish));
    for (let number = 2; name === undefined; number++) if (!this.has(wishes[0] + number)) name = wishes[0] + number;
    this.#taken.add(name);
    return name;
  }
}
