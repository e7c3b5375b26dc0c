import { int32At } from "../../values/formats/decoder.js";
import { Cells, type RowReader } from "./reader.js";

/** The whole target, or the inside of one `many()`. `R` is how an item is read: as planned, or ready to run. */
export interface Level<R> {
  readonly read: R;
  /** The columns that are all NULL when a row has nothing for this level. */
  readonly presence: readonly number[];
  /** The columns that tell one item from another; undefined when each row gives an item. */
  readonly key: readonly number[] | undefined;
  /** One for each `many()` directly inside. */
  readonly lists: readonly Level<R>[];
}

/** A list that is being filled, with the lists inside each of its items, by the item's key. */
interface OpenList {
  readonly items: unknown[];
  seen: Map<string | number, readonly (OpenList | undefined)[]> | undefined;
}

const NO_LISTS: readonly OpenList[] = [];

/** Folds the rows of one result into `items`. The rows may come in any order. */
export class Fold {
  readonly #root: Level<RowReader>;
  readonly #list: OpenList;
  readonly #cells: Cells;

  constructor(root: Level<RowReader>, width: number, items: unknown[]) {
    this.#root = root;
    this.#list = { items, seen: undefined };
    this.#cells = new Cells(width);
  }

  add(buffer: Buffer, start: number): void {
    this.#cells.locate(buffer, start);
    this.#addTo(this.#list, this.#root, buffer, start);
  }

  #addTo(list: OpenList, level: Level<RowReader>, buffer: Buffer, start: number): void {
    if (!level.key) {
      list.items.push(level.read(buffer, start));
      return;
    }
    const key = this.#keyOf(level.key, buffer);
    list.seen ??= new Map();
    let inner = list.seen.get(key);
    if (!inner) {
      const arrays: unknown[][] = [];
      list.items.push(level.read(buffer, start, arrays));
      // A list inside an absent optional() is never made, which leaves a hole here.
      inner = arrays.length === 0 ? NO_LISTS : arrays.map((items) => ({ items, seen: undefined }));
      list.seen.set(key, inner);
    }
    for (let index = 0; index < inner.length; index++) {
      const child = level.lists[index]!;
      const target = inner[index];
      if (target && !this.#cells.allNull(child.presence)) this.#addTo(target, child, buffer, start);
    }
  }

  /** Keys are compared by their bytes, so that dates, buffers and custom values need no equality of their own. */
  #keyOf(columns: readonly number[], buffer: Buffer): string | number {
    const { starts, lengths } = this.#cells;
    // One int4 is the usual key, and a number is far cheaper to hash than a string.
    if (columns.length === 1) {
      const start = starts[columns[0]!]!;
      const length = lengths[columns[0]!]!;
      if (length === 4) return int32At(buffer, start);
    }
    let key = "";
    // Each cell is taken with the four bytes of its length, which keeps NULL, "" and neighbouring cells apart.
    for (const column of columns) {
      key += buffer.toString("latin1", starts[column]! - 4, starts[column]! + Math.max(lengths[column]!, 0));
    }
    return key;
  }
}
