/** Turns the bytes `buffer[start..end)` of one non-NULL value into a value. It must not keep `buffer`. */
export type Decoder<T = unknown> = (buffer: Buffer, start: number, end: number) => T;

/** A value that cannot be converted. The message continues a sentence about the value: "is beyond 2^53; …". */
export class ValueError extends Error {}

/** A big-endian 32-bit integer, without the argument checks of `Buffer.readInt32BE`. */
export function int32At(buffer: Buffer, at: number): number {
  return (buffer[at]! << 24) | (buffer[at + 1]! << 16) | (buffer[at + 2]! << 8) | buffer[at + 3]!;
}

export function int16At(buffer: Buffer, at: number): number {
  return ((buffer[at]! << 24) | (buffer[at + 1]! << 16)) >> 16;
}

/** Up to this length, ASCII is read faster here than by a call into the runtime. */
const SHORT_TEXT = 13;
/** For each short length, an array to gather character codes in. */
const charCodes = Array.from({ length: SHORT_TEXT + 1 }, (_, length) => Array.from({ length }, () => 0));

export const decodeText: Decoder<string> = (buffer, start, end) => {
  if (end - start <= SHORT_TEXT) {
    const codes = charCodes[end - start]!;
    let count = 0;
    for (; count < codes.length && buffer[start + count]! < 0x80; count++) codes[count] = buffer[start + count]!;
    if (count === codes.length) return String.fromCharCode.apply(null, codes);
  }
  return buffer.toString(undefined, start, end);
};

export function mapDecoder<A, B>(decode: Decoder<A> | undefined, map: (value: A) => B): Decoder<B> | undefined {
  return decode && ((buffer, start, end) => map(decode(buffer, start, end)));
}
