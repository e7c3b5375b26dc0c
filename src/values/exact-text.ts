import { encodeArgument } from "./argument.js";
import { arrayDecoder } from "./array-converter.js";
import { Converter } from "./converter.js";
import { type Decoder, mapDecoder } from "./formats/decoder.js";
import { decimalDecoder, numberDecoder } from "./formats/numbers.js";
import type { PgType } from "./formats/pg-type.js";
import { booleanDecoder, bytesDecoder, uuidDecoder } from "./formats/scalars.js";
import { decodeText } from "./formats/text.js";
import { dateDecoder, isoTimestampDecoder } from "./formats/times.js";

function decoder(type: PgType, binary: boolean): Decoder<string> | undefined {
  if (type.element) {
    const items = arrayDecoder(type, binary, decoder(type.element, binary), { dimensions: undefined, nullable: true });
    return mapDecoder(items, (array) => encodeArgument(array as string[], type) as string);
  }
  return (
    isoTimestampDecoder(type, binary) ??
    dateDecoder(type, binary) ??
    decimalDecoder(type, binary) ??
    mapDecoder(numberDecoder(type, binary), String) ??
    mapDecoder(booleanDecoder(type, binary), String) ??
    mapDecoder(bytesDecoder(type, binary), (bytes) => `\\x${bytes.toString("hex")}`) ??
    uuidDecoder(type, binary) ??
    (binary && type.kind !== "text" ? undefined : decodeText)
  );
}

/** Reads a value of any type as text that the server takes for an equal value. */
export const exactText = new Converter<string>({ name: "a cursor's value", decoder, encode: (value) => value });
