import Denque from "denque";

/** First in, first out, in constant time; `Array.shift` is linear on long arrays. */
export class Queue<T> extends Denque<T> {
  /** Puts `items` before all others. */
  prepend(items: readonly T[]): void {
    for (const item of items.toReversed()) this.unshift(item);
  }

  takeAll(): T[] {
    const items = this.toArray();
    this.clear();
    return items;
  }
}
