import { MappingError } from "../errors.js";

/** A function that gives a column's default, such that no two rows share a mutable value. */
export function defaultMaker(subject: string, value: unknown): (() => unknown) | undefined {
  if (value === undefined) return undefined;
  if (typeof value === "function") return () => value();
  const original = copy(value, subject);
  return () => copy(original, subject);
}

function copy(value: unknown, subject: string): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map((item) => copy(item, subject));
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copy(item, subject)]));
  }
  if ([Date, Map, Set, Uint8Array].some((type) => type.prototype === prototype)) return structuredClone(value);
  throw new MappingError(
    `Cannot declare ${subject}. Its default holds a class instance, which rows would share; write default: () => ….`,
  );
}
