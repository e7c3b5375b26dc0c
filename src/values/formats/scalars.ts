import { type Decoder, mapDecoder } from "./decoder.js";
import type { PgType } from "./pg-type.js";
import { decodeText } from "./text.js";

const LETTER_T = 0x74;
const JSONB_VERSION = 1;
const DASH = 0x2d;
const HEX_DIGITS = Buffer.from("0123456789abcdef");
/** The two hexadecimal digits of each byte. */
const HIGH = Uint8Array.from({ length: 256 }, (_, byte) => HEX_DIGITS[byte >> 4]!);
const LOW = Uint8Array.from({ length: 256 }, (_, byte) => HEX_DIGITS[byte & 15]!);

const binaryBoolean: Decoder<boolean> = (buffer, start) => buffer[start] === 1;
const textBoolean: Decoder<boolean> = (buffer, start) => buffer[start] === LETTER_T;

/** Spelled out, because one call with every character is much faster than filling a buffer and reading that. */
// biome-ignore format: a line for each two bytes
const binaryUuid: Decoder<string> = (bytes, at) => String.fromCharCode(
  HIGH[bytes[at]!]!, LOW[bytes[at]!]!, HIGH[bytes[at + 1]!]!, LOW[bytes[at + 1]!]!,
  HIGH[bytes[at + 2]!]!, LOW[bytes[at + 2]!]!, HIGH[bytes[at + 3]!]!, LOW[bytes[at + 3]!]!, DASH,
  HIGH[bytes[at + 4]!]!, LOW[bytes[at + 4]!]!, HIGH[bytes[at + 5]!]!, LOW[bytes[at + 5]!]!, DASH,
  HIGH[bytes[at + 6]!]!, LOW[bytes[at + 6]!]!, HIGH[bytes[at + 7]!]!, LOW[bytes[at + 7]!]!, DASH,
  HIGH[bytes[at + 8]!]!, LOW[bytes[at + 8]!]!, HIGH[bytes[at + 9]!]!, LOW[bytes[at + 9]!]!, DASH,
  HIGH[bytes[at + 10]!]!, LOW[bytes[at + 10]!]!, HIGH[bytes[at + 11]!]!, LOW[bytes[at + 11]!]!,
  HIGH[bytes[at + 12]!]!, LOW[bytes[at + 12]!]!, HIGH[bytes[at + 13]!]!, LOW[bytes[at + 13]!]!,
  HIGH[bytes[at + 14]!]!, LOW[bytes[at + 14]!]!, HIGH[bytes[at + 15]!]!, LOW[bytes[at + 15]!]!,
);

const binaryBytes: Decoder<Buffer> = (buffer, start, end) => Buffer.from(buffer.subarray(start, end));

/** Reads both settings of `bytea_output`. */
function parseBytes(text: string): Buffer {
  if (text.startsWith("\\x")) return Buffer.from(text.slice(2), "hex");
  const unescaped = text.replace(/\\(\\|[0-7]{3})/g, (_, escaped: string) =>
    escaped === "\\" ? "\\" : String.fromCharCode(Number.parseInt(escaped, 8)),
  );
  return Buffer.from(unescaped, "latin1");
}

export function booleanDecoder(type: PgType, binary: boolean): Decoder<boolean> | undefined {
  if (type.kind !== "bool") return undefined;
  return binary ? binaryBoolean : textBoolean;
}

export function uuidDecoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  if (type.kind !== "uuid") return undefined;
  return binary ? binaryUuid : decodeText;
}

export function stringDecoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  return type.kind === "text" || (type.kind === "other" && !binary) ? decodeText : uuidDecoder(type, binary);
}

/** In binary, `jsonb` is its text behind a version byte, which no JSON starts with. */
export const jsonText: Decoder<string> = (buffer, start, end) =>
  decodeText(buffer, buffer[start] === JSONB_VERSION ? start + 1 : start, end);

export function bytesDecoder(type: PgType, binary: boolean): Decoder<Buffer> | undefined {
  if (type.kind !== "bytea") return undefined;
  return binary ? binaryBytes : mapDecoder(decodeText, parseBytes);
}
