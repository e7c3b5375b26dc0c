import { type Decoder, int16At } from "./decoder.js";
import { decodeText } from "./text.js";

/** The digit count, the weight of the first digit, the sign and the scale; then digits in base 10,000. */
const HEADER = 8;
const NEGATIVE = 0x4000;
const SPECIALS = new Map([
  [0xc000, "NaN"],
  [0xd000, "Infinity"],
  [0xf000, "-Infinity"],
]);

const binaryNumeric: Decoder<string> = (buffer, start, end) => {
  const weight = int16At(buffer, start + 2);
  const sign = int16At(buffer, start + 4) & 0xffff;
  const scale = int16At(buffer, start + 6);
  if (sign > NEGATIVE) return SPECIALS.get(sign)!;
  const digitAt = (i: number): number => {
    const at = start + HEADER + 2 * i;
    return i >= 0 && at < end ? int16At(buffer, at) : 0;
  };
  let whole = weight < 0 ? "0" : String(digitAt(0));
  for (let i = 1; i <= weight; i++) whole += String(digitAt(i)).padStart(4, "0");
  let fraction = "";
  for (let i = weight + 1; fraction.length < scale; i++) fraction += String(digitAt(i)).padStart(4, "0");
  return (sign === NEGATIVE ? "-" : "") + (scale > 0 ? `${whole}.${fraction.slice(0, scale)}` : whole);
};

/** A `numeric` as the server prints it. It is binary only inside a record or a range that is. */
export function numericText(binary: boolean): Decoder<string> {
  return binary ? binaryNumeric : decodeText;
}
