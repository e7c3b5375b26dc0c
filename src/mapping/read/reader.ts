import { type Decoder, int32At } from "../../values/formats/decoder.js";
import { repeatedTextDecoder } from "../../values/formats/repeated-text.js";
import { decodeText } from "../../values/formats/text.js";
import type { Class } from "../declare/metadata.js";

/** How to build one value from a row. */
export type ReadNode =
  | { readonly kind: "cell"; readonly column: number; readonly decode: Decoder; readonly whenNull: () => unknown }
  | { readonly kind: "default"; readonly make: () => unknown }
  /** Null when every column in `presence` is NULL. */
  | { readonly kind: "optional"; readonly presence: readonly number[]; readonly inner: ReadNode }
  | { readonly kind: "tuple"; readonly items: readonly ReadNode[] }
  /** An instance of `type`, or a plain object. */
  | { readonly kind: "object"; readonly type: Class | undefined; readonly properties: readonly Property[] }
  /** An empty array, also put in `lists[index]` so that a fold can fill it. */
  | { readonly kind: "list"; readonly index: number };

export type Property = readonly [name: string, value: ReadNode];

/** Builds a value from the DataRow whose first cell's length is at `buffer[start]`. It throws only `ReadFailure`. */
export type RowReader = (buffer: Buffer, start: number, lists?: unknown[][]) => unknown;

/** Stands for the column when a constructor or a default fails. */
export const NO_COLUMN = -1;

/** What went wrong in a reader, and at which column. */
export class ReadFailure {
  constructor(
    readonly column: number,
    readonly cause: unknown,
  ) {}
}

/** Where each cell of one row lies. A length of -1 is NULL. */
export class Cells {
  readonly starts: Int32Array;
  readonly lengths: Int32Array;

  readonly #gap: number;

  /** `gap` is how many bytes lie between one cell and the next one's length. */
  constructor(count: number, gap = 0) {
    this.#gap = gap;
    this.starts = new Int32Array(count);
    this.lengths = new Int32Array(count);
  }

  locate(buffer: Buffer, start: number): this {
    for (let column = 0, at = start; column < this.starts.length; column++) {
      const length = int32At(buffer, at);
      at += 4;
      this.starts[column] = at;
      this.lengths[column] = length;
      at += Math.max(length, 0) + this.#gap;
    }
    return this;
  }

  allNull(columns: readonly number[]): boolean {
    for (const column of columns) if (this.lengths[column]! >= 0) return false;
    return true;
  }
}

/** The decoder to use for all the rows of one column. Only plain strings are shared, as nothing can change them. */
export function columnDecoder(decode: Decoder): Decoder {
  return decode === decodeText ? repeatedTextDecoder() : decode;
}

/** Assigning to `__proto__` would replace the prototype, so that one name is defined instead. */
export function needsDefining(name: string): boolean {
  return name === "__proto__";
}

export function defineProperty(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}
