import { Converter } from "./converter.js";
import { ValueError } from "./formats/decoder.js";
import { formatInterval, type Interval, intervalDecoder } from "./formats/intervals.js";

const isInt32 = (value: unknown): value is number => typeof value === "number" && (value | 0) === value;

function encode(value: unknown): string {
  const { months, days, microseconds: given, ...others } = (value ?? {}) as Record<string, unknown>;
  const microseconds = Number.isSafeInteger(given) ? BigInt(given as number) : given;
  const fits = typeof microseconds === "bigint" && BigInt.asIntN(64, microseconds) === microseconds;
  if (isInt32(months) && isInt32(days) && fits && Object.keys(others).length === 0) {
    return formatInterval({ months, days, microseconds });
  }
  throw new ValueError(
    "must be { months, days, microseconds } and no more: two whole numbers of 32 bits, and a bigint of 64",
  );
}

export const intervalConverter = new Converter<Interval>({ name: "t.interval", decoder: intervalDecoder, encode });
