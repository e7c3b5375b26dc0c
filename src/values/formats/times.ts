import {
  EPOCH_MS,
  floorRemainder,
  formatDate,
  formatTimestamp,
  isInfinite,
  MS_PER_DAY,
  parseDate,
  parseTimestamp,
} from "./calendar.js";
import { type Decoder, int32At, mapDecoder, ValueError } from "./decoder.js";
import { exactDate, extraMicros } from "./exact-date.js";
import { binaryBigInt8 } from "./numbers.js";
import type { PgType } from "./pg-type.js";
import { decodeText } from "./text.js";

/** Below this high word (142 years either side of 2000), microseconds divide exactly as doubles. */
const EXACT_HIGH_WORD = 2 ** 20;

function toDate(ms: number, micros: number, fix: string): Date {
  const date = exactDate(ms, micros);
  if (Number.isNaN(date.getTime())) throw new ValueError(`is infinity or too far for a Date; read it with ${fix}`);
  return date;
}

function microsToDate(micros: bigint): Date {
  const extra = floorRemainder(micros, 1000n);
  const ms = isInfinite(micros) ? Number.NaN : Number((micros - extra) / 1000n) + EPOCH_MS;
  return toDate(ms, Number(extra), "t.isoTimestamp");
}

const binaryTimestamp: Decoder<Date> = (buffer, start) => {
  const high = int32At(buffer, start);
  if (high >= EXACT_HIGH_WORD || high <= -EXACT_HIGH_WORD) return microsToDate(buffer.readBigInt64BE(start));
  const micros = high * 2 ** 32 + (int32At(buffer, start + 4) >>> 0);
  const ms = Math.floor(micros / 1000);
  // `| 0` keeps it a small integer, which is stored without an allocation.
  return exactDate(ms + EPOCH_MS, (micros - ms * 1000) | 0);
};

const [PLUS, DASH, DOT, DIGIT_0, COLON] = [0x2b, 0x2d, 0x2e, 0x30, 0x3a];
const WHOLE_SECONDS = "2024-03-01 10:00:00".length;

function twoDigits(buffer: Buffer, at: number): number {
  return (buffer[at]! - DIGIT_0) * 10 + buffer[at + 1]! - DIGIT_0;
}

/** Days since 1970. Its years start in March, so that a leap day comes last. */
function civilDays(year: number, month: number, day: number): number {
  const y = month > 2 ? year : year - 1;
  const inYear = (((153 * (month > 2 ? month - 3 : month + 9) + 2) / 5) | 0) + day;
  return y * 365 + (y >> 2) - ((y / 100) | 0) + ((y / 400) | 0) + inYear - 719_469;
}

const anyTextTimestamp = mapDecoder(decodeText, (text) => microsToDate(parseTimestamp(text)))!;

/** Reads the usual `2024-03-01 10:00:00.123+05:30` straight from the bytes, as records are full of them. */
const textTimestamp: Decoder<Date> = (buffer, start, end) => {
  let at = start + WHOLE_SECONDS;
  if (at > end || buffer[start + 4] !== DASH || buffer[start + 7] !== DASH || buffer[start + 13] !== COLON) {
    return anyTextTimestamp(buffer, start, end);
  }
  let micros = 0;
  if (at < end && buffer[at] === DOT) {
    for (let unit = 100_000; ++at < end && buffer[at]! >= DIGIT_0; unit = (unit / 10) | 0) {
      micros += (buffer[at]! - DIGIT_0) * unit;
    }
  }
  let offset = 0;
  if (at < end) {
    const sign = buffer[at];
    const hasMinutes = end - at === 6 && buffer[at + 3] === COLON;
    if ((sign !== PLUS && sign !== DASH) || (end - at !== 3 && !hasMinutes))
      return anyTextTimestamp(buffer, start, end);
    offset = (twoDigits(buffer, at + 1) * 60 + (hasMinutes ? twoDigits(buffer, at + 4) : 0)) * (sign === DASH ? -1 : 1);
  }
  const year = twoDigits(buffer, start) * 100 + twoDigits(buffer, start + 2);
  const days = civilDays(year, twoDigits(buffer, start + 5), twoDigits(buffer, start + 8));
  const minutes = twoDigits(buffer, start + 11) * 60 + twoDigits(buffer, start + 14) - offset;
  const ms = (minutes * 60 + twoDigits(buffer, start + 17)) * 1000 + ((micros / 1000) | 0);
  return exactDate(days * MS_PER_DAY + ms, micros % 1000);
};

function daysDecoder(type: PgType, binary: boolean): Decoder<number> | undefined {
  if (type.kind !== "date") return undefined;
  return binary ? int32At : mapDecoder(decodeText, parseDate);
}

function microsDecoder(type: PgType, binary: boolean): Decoder<bigint> | undefined {
  if (type.kind !== "timestamp") return undefined;
  return binary ? binaryBigInt8 : mapDecoder(decodeText, parseTimestamp);
}

export function timestampDecoder(type: PgType, binary: boolean): Decoder<Date> | undefined {
  if (type.kind === "timestamp") return binary ? binaryTimestamp : textTimestamp;
  return mapDecoder(daysDecoder(type, binary), (days) => toDate(days * MS_PER_DAY + EPOCH_MS, 0, "t.date"));
}

export function isoTimestampDecoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  return mapDecoder(microsDecoder(type, binary), formatTimestamp);
}

export function dateDecoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  return mapDecoder(daysDecoder(type, binary), formatDate);
}

const TWO_DIGITS = Array.from({ length: 60 }, (_, n) => String(n).padStart(2, "0"));
const THREE_DIGITS = Array.from({ length: 1000 }, (_, n) => String(n).padStart(3, "0"));
/** `toISOString` is slow, and the times of one list are mostly near each other. */
let lastDay = { number: 0, text: "1970-01-01T" };

/** A `Date` as text that the server reads the same under every TimeZone and DateStyle. As a `date`, it is the UTC day. */
export function encodeTimestamp(date: Date): string {
  const [ms, extra] = [date.getTime(), extraMicros(date)];
  const day = Math.floor(ms / MS_PER_DAY);
  if (day !== lastDay.number) {
    const year = date.getUTCFullYear();
    if (year < 1 || year > 9999) return formatTimestamp(BigInt(ms - EPOCH_MS) * 1000n + BigInt(extra));
    lastDay = { number: day, text: date.toISOString().slice(0, "1970-01-01T".length) };
  }
  const ofDay = ms - day * MS_PER_DAY;
  const seconds = Math.floor(ofDay / 1000);
  const clock = `${TWO_DIGITS[Math.floor(seconds / 3600)]}:${TWO_DIGITS[Math.floor(seconds / 60) % 60]}:${TWO_DIGITS[seconds % 60]}`;
  return `${lastDay.text}${clock}.${THREE_DIGITS[ofDay % 1000]}${extra === 0 ? "" : THREE_DIGITS[extra]}Z`;
}

/** The `Date` of valid ISO text, with up to six digits of its fraction. */
export function parseIsoTimestamp(text: string): Date {
  const extra = /\.\d{3}(\d{1,3})/.exec(text)?.[1] ?? "";
  return exactDate(Date.parse(text), Number(extra.padEnd(3, "0")));
}
