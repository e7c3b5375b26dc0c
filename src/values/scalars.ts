import { type Decoder, decodeText, mapDecoder } from "./decoder.js";
import type { PgType } from "./pg-type.js";

const LETTER_T = 0x74;
const DASH = 0x2d;
const HEX_DIGITS = Buffer.from("0123456789abcdef");
/** Where each of a uuid's 16 bytes goes in its text. */
const UUID_PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];
const uuidText = Buffer.alloc(36, DASH);

const binaryBoolean: Decoder<boolean> = (buffer, start) => buffer[start] === 1;
const textBoolean: Decoder<boolean> = (buffer, start) => buffer[start] === LETTER_T;

const binaryUuid: Decoder<string> = (buffer, start) => {
  for (let i = 0; i < UUID_PLACES.length; i++) {
    const byte = buffer[start + i]!;
    const place = UUID_PLACES[i]!;
    uuidText[place] = HEX_DIGITS[byte >> 4]!;
    uuidText[place + 1] = HEX_DIGITS[byte & 15]!;
  }
  return uuidText.toString("latin1");
};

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
  return type.kind === "text" || type.kind === "other" ? decodeText : uuidDecoder(type, binary);
}

export function bytesDecoder(type: PgType, binary: boolean): Decoder<Buffer> | undefined {
  if (type.kind !== "bytea") return undefined;
  return binary ? binaryBytes : mapDecoder(decodeText, parseBytes);
}
