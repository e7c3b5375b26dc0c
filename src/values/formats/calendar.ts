import { ValueError } from "./decoder.js";

// PostgreSQL counts days and microseconds from 2000-01-01 UTC, and marks infinity with the extreme integers.
export const EPOCH_MS = Date.UTC(2000, 0, 1);
export const MS_PER_DAY = 86_400_000;
const INFINITE_DAYS = 2 ** 31 - 1;
const INFINITE_MICROS = 2n ** 63n - 1n;
const MICROS_PER_DAY = 86_400_000_000n;
/** The calendar repeats every 400 years, which lets `Date` do the arithmetic for years beyond its range. */
const DAYS_PER_CYCLE = 146_097;
const YEARS_PER_CYCLE = 400;

const ISO_OUTPUT =
  /^(\d{4,})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;

function pad(value: number, width: number): string {
  return String(value).padStart(width, "0");
}

function formatDay(days: number, time: string): string {
  const cycles = Math.floor(days / DAYS_PER_CYCLE);
  const date = new Date(EPOCH_MS + (days - cycles * DAYS_PER_CYCLE) * MS_PER_DAY);
  const year = date.getUTCFullYear() + cycles * YEARS_PER_CYCLE;
  const rest = `-${pad(date.getUTCMonth() + 1, 2)}-${pad(date.getUTCDate(), 2)}${time}`;
  return year > 0 ? pad(year, 4) + rest : `${pad(1 - year, 4)}${rest} BC`;
}

/** `2024-03-01`, `0044-03-15 BC` or `infinity`. */
export function formatDate(days: number): string {
  if (Math.abs(days) >= INFINITE_DAYS) return days > 0 ? "infinity" : "-infinity";
  return formatDay(days, "");
}

export function isInfinite(micros: bigint): boolean {
  return micros >= INFINITE_MICROS || micros <= -INFINITE_MICROS;
}

/** The remainder that is never negative, so that times before 2000 round down like the others. */
export function floorRemainder(value: bigint, unit: bigint): bigint {
  return ((value % unit) + unit) % unit;
}

/** `2024-03-01T10:00:00.000123Z`, with ` BC` where it applies, or `infinity`. */
export function formatTimestamp(micros: bigint): string {
  if (isInfinite(micros)) return micros > 0n ? "infinity" : "-infinity";
  const ofDay = floorRemainder(micros, MICROS_PER_DAY);
  const clock = new Date(Number(ofDay / 1000n)).toISOString().slice(10, 23);
  return formatDay(Number((micros - ofDay) / MICROS_PER_DAY), `${clock}${pad(Number(ofDay % 1000n), 3)}Z`);
}

function parse(text: string): { days: number; micros: number } {
  const match = ISO_OUTPUT.exec(text);
  if (!match)
    throw new ValueError(
      "arrived as text that is not in the ISO DateStyle; for a record or a range, set DateStyle to ISO, and otherwise run the statement again",
    );
  const part = (group: number): number => Number(match[group] ?? 0);
  const year = match[12] ? 1 - part(1) : part(1);
  const cycles = Math.floor((year - 2000) / YEARS_PER_CYCLE);
  const dayInCycle = (Date.UTC(year - cycles * YEARS_PER_CYCLE, part(2) - 1, part(3)) - EPOCH_MS) / MS_PER_DAY;
  const offset = (part(9) * 3600 + part(10) * 60 + part(11)) * (match[8] === "-" ? -1 : 1);
  const seconds = part(4) * 3600 + part(5) * 60 + part(6) - offset;
  return {
    days: dayInCycle + cycles * DAYS_PER_CYCLE,
    micros: seconds * 1e6 + Number((match[7] ?? "").padEnd(6, "0")),
  };
}

/** The days that the server's text of a date stands for. */
export function parseDate(text: string): number {
  if (text.endsWith("infinity")) return text[0] === "-" ? -INFINITE_DAYS : INFINITE_DAYS;
  return parse(text).days;
}

/** The microseconds that the server's text of a timestamp stands for. One without an offset is taken as UTC. */
export function parseTimestamp(text: string): bigint {
  if (text.endsWith("infinity")) return text[0] === "-" ? -INFINITE_MICROS : INFINITE_MICROS;
  const { days, micros } = parse(text);
  return BigInt(days) * MICROS_PER_DAY + BigInt(micros);
}
