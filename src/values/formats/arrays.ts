import { type Decoder, int32At, ValueError } from "./decoder.js";
import { scratch } from "./parts.js";
import { decodeText } from "./text.js";

const OPEN = 0x7b;
const CLOSE = 0x7d;
const QUOTE = 0x22;
const BACKSLASH = 0x5c;
/** Dimension count, flags and element OID; then a length and a lower bound for each dimension. */
const BINARY_HEADER = 12;
const BINARY_DIMENSION = 8;

/** What an array must look like. */
export interface ArrayShape {
  /** The number of dimensions, or undefined for any. */
  readonly dimensions: number | undefined;
  readonly nullable: boolean;
}

function checkDimensions(shape: ArrayShape, found: number): void {
  if (shape.dimensions === undefined || shape.dimensions === found) return;
  throw new ValueError(`has ${found} dimension(s), not ${shape.dimensions}; nest t.array() once for each`);
}

function nullElement(shape: ArrayShape): null {
  if (shape.nullable) return null;
  throw new ValueError("holds a NULL element; read it with t.array(optional(…))");
}

export function binaryArrayDecoder(element: Decoder, shape: ArrayShape): Decoder<unknown[]> {
  return (buffer, start) => {
    const dimensions = int32At(buffer, start);
    if (dimensions === 0) return [];
    checkDimensions(shape, dimensions);
    let at = start + BINARY_HEADER + dimensions * BINARY_DIMENSION;
    const readElement = (): unknown => {
      const length = int32At(buffer, at);
      at += 4;
      if (length < 0) return nullElement(shape);
      at += length;
      return element(buffer, at - length, at);
    };
    const readDimension = (depth: number): unknown[] => {
      const items: unknown[] = [];
      for (let left = int32At(buffer, start + BINARY_HEADER + depth * BINARY_DIMENSION); left > 0; left--) {
        items.push(depth + 1 < dimensions ? readDimension(depth + 1) : readElement());
      }
      return items;
    };
    return readDimension(0);
  };
}

export function textArrayDecoder(element: Decoder, shape: ArrayShape, delimiter: string): Decoder<unknown[]> {
  const separator = delimiter.charCodeAt(0);
  const room = scratch();
  return (buffer, start, end) => {
    // Bounds such as `[0:2]=` may come first.
    let at = buffer.indexOf(OPEN, start);
    if (buffer[at + 1] === CLOSE) return [];
    let dimensions = 1;
    while (buffer[at + dimensions] === OPEN) dimensions++;
    checkDimensions(shape, dimensions);

    let plain: Buffer | undefined;
    const readQuoted = (): unknown => {
      const from = ++at;
      while (buffer[at] !== QUOTE && buffer[at] !== BACKSLASH) at++;
      if (buffer[at] === QUOTE) return element(buffer, from, at++);
      plain ??= room(end - from);
      const copy = plain;
      let length = 0;
      let source = from;
      for (let byte = buffer[source]!; byte !== QUOTE; byte = buffer[++source]!) {
        copy[length++] = byte === BACKSLASH ? buffer[++source]! : byte;
      }
      at = source + 1;
      return element(copy, 0, length);
    };
    const readUnquoted = (): unknown => {
      const from = at;
      while (buffer[at] !== separator && buffer[at] !== CLOSE) at++;
      return at - from === 4 && decodeText(buffer, from, at) === "NULL"
        ? nullElement(shape)
        : element(buffer, from, at);
    };
    const readList = (): unknown[] => {
      const items: unknown[] = [];
      do {
        const first = buffer[++at];
        items.push(first === OPEN ? readList() : first === QUOTE ? readQuoted() : readUnquoted());
      } while (buffer[at] === separator);
      at++;
      return items;
    };
    return readList();
  };
}
