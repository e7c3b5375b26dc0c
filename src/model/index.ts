// Most of the types appear only in inferred ones, where a project that emits declarations must be able to name them.

export { type FromText, fromText } from "../values/from-text.js";
export { BelongsTo, HasMany, HasOne, Polymorphic } from "./association-decorators.js";
export { Model } from "./base-model.js";
export { truncateAll } from "./bulk.js";
export type { Condition } from "./condition.js";
export type {
  ArrayCriteria,
  Columns,
  Comparable,
  Criteria,
  DateCriteria,
  JsonCriteria,
  TextCriteria,
} from "./criteria.js";
export { insert, upsert } from "./insert.js";
export type { Ordering } from "./ordering.js";
export { load, preload } from "./preload.js";
export type { Grouped, Query, Scopes } from "./query.js";
export { from } from "./query-builder.js";
export { destroy, reload, update } from "./records.js";
export { type SchemaOf, schemaOf } from "./schema-of.js";
export { Table, View } from "./table.js";
export type { Changes, Generated, GeneratedMark, Insertable, LoadedFrom, Relation } from "./types.js";
export { SchemaError, verifySchema } from "./verify-schema.js";
