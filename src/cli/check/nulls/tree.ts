type Item = Node | string | null | Item[];

const TOKEN = /[(){}]|(?:\\[\s\S]|[^ \n\t(){}\\])+/g;
/** Where each kind of expression keeps its type. */
const TYPE_FIELDS = `vartype consttype paramtype funcresulttype opresulttype resulttype casetype coalescetype minmaxtype
  aggtype wintype refrestype array_typeid row_typeid`.split(/\s+/);

/** A node of the server's analysed tree, such as `{VAR :varno 1 …}`. A field that a version lacks reads as empty. */
export class Node {
  constructor(
    public tag: string,
    public fields: Map<string, Item>,
  ) {}

  child(field: string): Node | undefined {
    const item = this.fields.get(field);
    return item instanceof Node ? item : undefined;
  }

  list(field: string): Item[] {
    const item = this.fields.get(field);
    return Array.isArray(item) ? item : [];
  }

  children(field: string): Node[] {
    return nodesOf(this.list(field));
  }

  text(field: string): string {
    const item = this.fields.get(field);
    return typeof item === "string" ? item.replace(/\\([\s\S])/g, "$1") : "";
  }

  number(field: string): number {
    return Number(this.fields.get(field) ?? 0);
  }

  is(field: string): boolean {
    return this.fields.get(field) === "true";
  }

  /** The oid of an expression's type, or 0 where the node does not state it. */
  get type(): number {
    return this.number(TYPE_FIELDS.find((field) => this.fields.has(field)) ?? "");
  }

  /** The oid of the function that the node calls, or 0. */
  get callee(): number {
    return this.number("funcid") || this.number("opfuncid") || this.number("aggfnoid") || this.number("winfnoid");
  }

  /** A constant as it lies in the server's memory. Any other node has no bytes. */
  get bytes(): number[] {
    return this.list("constvalue").map(Number);
  }
}

/** The nodes of a list, and of the lists in it. */
export function nodesOf(item: Item | undefined): Node[] {
  if (Array.isArray(item)) return item.flatMap(nodesOf);
  return item instanceof Node ? [item] : [];
}

/** Visits each node, parents first. What lies below a node is skipped where `visit` gives false. */
export function walk(item: Item | undefined, visit: (node: Node) => unknown): void {
  if (Array.isArray(item)) for (const each of item) walk(each, visit);
  else if (item instanceof Node && visit(item) !== false) for (const each of item.fields.values()) walk(each, visit);
}

/** The last query in a `pg_node_tree` that holds a function's body or a view's rule. */
export function parseQuery(text: string): Node | undefined {
  const tokens = text.match(TOKEN) ?? [];
  let at = 0;

  function next(): string {
    if (at >= tokens.length) throw new Error("the tree ends early");
    return tokens[at++]!;
  }

  function itemsUntil(end: string): Item[] {
    const items: Item[] = [];
    for (let token = next(); token !== end; token = next()) items.push(read(token));
    return items;
  }

  function read(token: string): Item {
    if (token === "(") return itemsUntil(")");
    if (token !== "{") return token === "<>" ? null : token;
    const node = new Node(next(), new Map());
    for (let name = next(); name !== "}"; name = next()) {
      // A constant's length is followed by its bytes.
      if (name === "[") node.fields.set("constvalue", itemsUntil("]"));
      else node.fields.set(name.slice(1), read(next()));
    }
    return node;
  }

  return nodesOf(read(next())).at(-1);
}
