import { ArgumentError, messageOf } from "../../errors.js";
import { type Argument, captureArgument } from "../../values/argument.js";
import type { Converter } from "../../values/converter.js";
import { ValueError } from "../../values/formats/decoder.js";
import { ownConverter } from "../../values/natural.js";

/** The argument for a value of the field called `label`, through its converter. */
export function encodeValue(label: string, converter: Converter, value: unknown): Argument {
  try {
    return captureArgument(value === undefined ? value : converter.conversion.encode(value));
  } catch (cause) {
    if (cause instanceof ValueError) throw new ArgumentError(`The value for ${label} ${cause.message}.`);
    throw new ArgumentError(`The converter of ${label} threw: ${messageOf(cause)}`, { cause });
  }
}

/** The converter under any `t.custom()`. */
export function baseOf(converter: Converter): Converter {
  const { source } = converter.conversion;
  return source?.kind === "custom" ? baseOf(source.base) : ownConverter(converter);
}

export function isJson(converter: Converter): boolean {
  return baseOf(converter).conversion.source?.kind === "json";
}
