import { ArgumentError } from "../../errors.js";

const DECIMAL = /^([-+]?\d+)(?:\.(\d+))?(?:e([-+]?\d{1,3}))?$/;
const AVERAGE_SCALE = 16;
/** Enough that the rounding of a quotient is below what a number can show. */
const NUMBER_DIGITS = 30;

/**
 * The sum or average of values that a custom converter gave. The server's total cannot be converted instead, as that is
 * right only for a converter that multiplies. They are added as decimals, so that 0.1 and 0.2 make 0.3.
 */
export function convertedTotal(label: string, fn: "sum" | "average", values: readonly unknown[]): unknown {
  const kind = typeof values[0];
  const unbounded = values.filter((value): value is number => typeof value === "number" && !Number.isFinite(value));
  if (unbounded.length > 0) return unbounded.reduce((a, b) => a + b);
  let [total, scale] = [0n, 0];
  for (const value of values) {
    const match = typeof value === kind && kind !== "object" ? DECIMAL.exec(String(value)) : null;
    if (!match) {
      throw new ArgumentError(
        `The converter of ${label} gives no number, bigint or decimal text, so it has no ${fn}. Write this one in SQL.`,
      );
    }
    const [, whole, fraction = "", exponent = "0"] = match;
    const own = fraction.length - Number(exponent);
    if (own > scale) [total, scale] = [shifted(total, own - scale), own];
    total += shifted(BigInt(whole + fraction), scale - own);
  }
  if (fn === "average") {
    const more = kind === "number" ? NUMBER_DIGITS : Math.max(AVERAGE_SCALE - scale, 0);
    const count = BigInt(values.length);
    [total, scale] = [(2n * shifted(total, more) + (total < 0n ? -count : count)) / (2n * count), scale + more];
  }
  if (kind === "number") return Number(`${total}e-${scale}`);
  return kind === "bigint" && fn === "sum" ? total : decimalText(total, scale);
}

function shifted(value: bigint, places: number): bigint {
  return places === 0 ? value : value * 10n ** BigInt(places);
}

function decimalText(value: bigint, scale: number): string {
  if (scale === 0) return String(value);
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, "0");
  return `${value < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}
