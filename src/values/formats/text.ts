import type { Decoder } from "./decoder.js";

/** Up to this many bytes, decoding here is faster than a call into the runtime. */
const SHORT = 15;
/** For each short length, an array to gather that many character codes in. */
const CODES = Array.from({ length: SHORT + 1 }, (_, length) => Array.from({ length }, () => 0));

// The lowest first byte of a UTF-8 sequence of each length.
const TWO_BYTES = 0xc2;
const THREE_BYTES = 0xe0;
const FOUR_BYTES = 0xf0;

/** Each value is a string of its own: a slice of one string for the whole chunk would keep that chunk in memory. */
export const decodeText: Decoder<string> = (buffer, start, end) =>
  (end - start <= SHORT ? shortText(buffer, start, end) : undefined) ?? buffer.toString(undefined, start, end);

/** Gives up on a character of four bytes, and on anything that is not valid UTF-8. */
function shortText(buffer: Buffer, start: number, end: number): string | undefined {
  const codes = CODES[end - start]!;
  let count = 0;
  for (let at = start; at < end; count++) {
    let code = buffer[at++]!;
    if (code >= THREE_BYTES && code < FOUR_BYTES) {
      code = ((code & 0x0f) << 12) | (sixBits(buffer, at++, end) << 6) | sixBits(buffer, at++, end);
      if (code < 0x800 || (code >= 0xd800 && code <= 0xdfff)) return undefined;
    } else if (code >= TWO_BYTES && code < THREE_BYTES) {
      code = ((code & 0x1f) << 6) | sixBits(buffer, at++, end);
      if (code < 0) return undefined;
    } else if (code >= 0x80) return undefined;
    codes[count] = code;
  }
  const exact = CODES[count]!;
  if (exact !== codes) for (let i = 0; i < count; i++) exact[i] = codes[i]!;
  return String.fromCharCode.apply(null, exact);
}

/** What a continuation byte carries. Any other gives -1, which makes the whole code negative. */
function sixBits(buffer: Buffer, at: number, end: number): number {
  return at < end && buffer[at]! >> 6 === 0b10 ? buffer[at]! & 0x3f : -1;
}
