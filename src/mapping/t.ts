import { MappingError } from "../errors.js";
import type { Converter } from "../values/converter.js";
import { remembered, type Converters as ValueConverters, t as values } from "../values/t.js";
import type { Class } from "./declare/metadata.js";
import { recordConverter } from "./record-converter.js";

/** The converters. Each reads certain column types and refuses the others. */
export interface Converters extends ValueConverters {
  /** A table's row or a composite, by field name, with the converters of `type`. */
  record<T extends object>(type: Class<T>): Converter<T>;
}

const recordOf = remembered(recordConverter);

/** The public `t`: the converters of values, and the one that knows classes. */
export const t: Converters = Object.freeze({
  ...values,
  record<T extends object>(type: Class<T>): Converter<T> {
    if (typeof type === "function" && type.prototype) return recordOf(type) as Converter<T>;
    throw new MappingError("t.record() takes a class. Declare that class first, and check for a circular import.");
  },
});
