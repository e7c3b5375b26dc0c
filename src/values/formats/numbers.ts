import { type Decoder, int16At, int32At, mapDecoder, ValueError } from "./decoder.js";
import { numericText } from "./numeric.js";
import { isInteger, type PgType } from "./pg-type.js";
import { decodeText } from "./text.js";

const TWO_TO_THE_32 = 2 ** 32;
/** Every decimal of this many digits survives a float4, so no shorter one needs trying. */
const FLOAT4_MIN_DIGITS = 6;
const FLOAT4_MAX_DIGITS = 9;
const FLOAT4_SMALLEST_NORMAL = 2 ** -126;

function safe(value: number): number {
  if (Number.isSafeInteger(value)) return value;
  throw new ValueError("is beyond 2^53, where a number loses digits; read it with t.bigint or t.decimal");
}

const MINUS = 0x2d;
const DIGIT_0 = 0x30;

/** A sum that was rounded on its way is beyond 2^53, and is refused. */
const textInteger: Decoder<number> = (buffer, start, end) => {
  const isNegative = buffer[start] === MINUS;
  let value = 0;
  for (let at = isNegative ? start + 1 : start; at < end; at++) value = value * 10 + (buffer[at]! - DIGIT_0);
  return safe(isNegative ? -value : value);
};

const binaryOid: Decoder<number> = (buffer, start) => int32At(buffer, start) >>> 0;
const binaryInt8: Decoder<number> = (buffer, start) => {
  const high = int32At(buffer, start);
  const low = int32At(buffer, start + 4);
  // Most values fit 32 bits, and V8 stores those without allocating.
  return high === low >> 31 ? low : safe(high * TWO_TO_THE_32 + (low >>> 0));
};
export const binaryBigInt8: Decoder<bigint> = (buffer, start) => buffer.readBigInt64BE(start);
/** `Buffer.readDoubleBE` checks its arguments and copies byte by byte. */
const float8 = new DataView(new ArrayBuffer(8));
const binaryFloat8: Decoder<number> = (buffer, start) => {
  float8.setInt32(0, int32At(buffer, start));
  float8.setInt32(4, int32At(buffer, start + 4));
  return float8.getFloat64(0);
};
const binaryFloat4: Decoder<number> = (buffer, start) => shortestFloat4(buffer.readFloatBE(start));

/** The shortest decimal that is this float4, as PostgreSQL prints it: 0.1, not 0.10000000149011612. */
function shortestFloat4(value: number): number {
  if (value === 0 || !Number.isFinite(value)) return value;
  const fewest = Math.abs(value) < FLOAT4_SMALLEST_NORMAL ? 1 : FLOAT4_MIN_DIGITS;
  for (let digits = fewest; digits < FLOAT4_MAX_DIGITS; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(FLOAT4_MAX_DIGITS));
}

/** The digits of a numeric that has no fraction, or only zeros in it. */
function wholeDigits(text: string): string {
  const digits = /^(-?\d+)(?:\.0*)?$/.exec(text)?.[1];
  if (digits === undefined) throw new ValueError("is not a whole number; read it with t.decimal or t.number");
  return digits;
}

/** Whether the number nearest to the integer `digits` is written as another integer. 1e21 is not; 2^53 + 1 is. */
export function losesDigits(digits: string): boolean {
  const value = Number(digits);
  if (Number.isSafeInteger(value)) return false;
  if (!Number.isFinite(value)) return true;
  const shortest = value.toExponential().replace(/\.|e.*/g, "");
  return shortest !== digits.replace(/0+$/, "");
}

function numericToNumber(text: string): number {
  const value = Number(text);
  const tooLarge = Math.abs(value) > Number.MAX_SAFE_INTEGER && /\d/.test(text) && losesDigits(text.split(".")[0]!);
  if (tooLarge || (value === 0 && /[1-9]/.test(text))) {
    throw new ValueError("is beyond what a number can hold; read it with t.decimal");
  }
  return value;
}

export function intDecoder(type: PgType, binary: boolean): Decoder<number> | undefined {
  if (type.kind === "numeric") return mapDecoder(numericText(binary), (text) => safe(Number(wholeDigits(text))));
  if (!isInteger(type)) return undefined;
  if (!binary) return textInteger;
  if (type.kind === "int4") return int32At;
  if (type.kind === "int2") return int16At;
  return type.kind === "int8" ? binaryInt8 : binaryOid;
}

export function numberDecoder(type: PgType, binary: boolean): Decoder<number> | undefined {
  switch (type.kind) {
    case "float8":
      return binary ? binaryFloat8 : mapDecoder(decodeText, Number);
    case "float4":
      return binary ? binaryFloat4 : mapDecoder(decodeText, (text) => shortestFloat4(Math.fround(Number(text))));
    case "numeric":
      return mapDecoder(numericText(binary), numericToNumber);
    default:
      return intDecoder(type, binary);
  }
}

export function bigintDecoder(type: PgType, binary: boolean): Decoder<bigint> | undefined {
  if (type.kind === "numeric") return mapDecoder(numericText(binary), (text) => BigInt(wholeDigits(text)));
  if (type.kind === "int8") return binary ? binaryBigInt8 : mapDecoder(decodeText, BigInt);
  return mapDecoder(intDecoder(type, binary), BigInt);
}

export function decimalDecoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  return type.kind === "numeric" ? numericText(binary) : mapDecoder(bigintDecoder(type, binary), String);
}
