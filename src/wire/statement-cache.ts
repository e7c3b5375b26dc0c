import type { Statement } from "./statement.js";

interface Entry {
  readonly statement: Statement;
  lastUse: number;
}

/** The statements one connection knows, by their text. When it is full, the least recently used goes. */
export class StatementCache {
  readonly #limit: number;
  readonly #entries = new Map<string, Entry>();
  /** Behind a pooler, a name shared with another client would run that client's statement. */
  readonly #prefix = `rs${Math.random().toString(36).slice(2, 11)}_`;
  #unclosed: string[] = [];
  #named = 0;
  #uses = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get(text: string): Statement | undefined {
    const entry = this.#entries.get(text);
    if (entry) entry.lastUse = ++this.#uses;
    return entry?.statement;
  }

  /** Makes room for `text`. Call it before preparing, so that the server never holds more than the limit. */
  makeRoom(text: string): void {
    this.drop(text);
    if (this.#entries.size < this.#limit) return;
    let [oldest, oldestUse] = ["", Number.POSITIVE_INFINITY];
    for (const [key, { lastUse }] of this.#entries) if (lastUse < oldestUse) [oldest, oldestUse] = [key, lastUse];
    this.drop(oldest);
  }

  newName(): string {
    return this.#prefix + (this.#named++).toString(36);
  }

  add(text: string, statement: Statement): void {
    this.#entries.set(text, { statement, lastUse: ++this.#uses });
  }

  drop(text: string): void {
    this.closeLater([this.#entries.get(text)?.statement.name ?? ""]);
    this.#entries.delete(text);
  }

  clear(): void {
    for (const text of this.#entries.keys()) this.drop(text);
  }

  /** Notes statements that the server may still hold. */
  closeLater(names: readonly string[]): void {
    for (const name of names) if (name !== "") this.#unclosed.push(name);
  }

  takeUnclosed(): string[] {
    const names = this.#unclosed;
    this.#unclosed = [];
    return names;
  }
}
