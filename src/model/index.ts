// Most of the types appear only in inferred ones, where a project that emits declarations must be able to name them.

export { type FromText, fromText } from "../values/from-text.js";
export type { Condition } from "./criteria/condition.js";
export type {
  ArrayCriteria,
  Columns,
  Comparable,
  Criteria,
  DateCriteria,
  JsonCriteria,
  TextCriteria,
} from "./criteria/criteria.js";
export type { Ordering } from "./criteria/ordering.js";
export { BelongsTo, HasMany, HasOne, Polymorphic } from "./declare/association-decorators.js";
export { Model } from "./declare/base-model.js";
export { Table, View } from "./declare/table.js";
export type { Changes, Generated, GeneratedMark, Insertable, LoadedFrom, Relation } from "./declare/types.js";
export { load, preload } from "./query/preload.js";
export type { Grouped, Query, Scopes } from "./query/query.js";
export { from } from "./query/query-builder.js";
export { type SchemaOf, schemaOf } from "./schema/schema-of.js";
export { SchemaError, verifySchema } from "./schema/verify-schema.js";
export { truncateAll } from "./write/bulk.js";
export { insert, upsert } from "./write/insert.js";
export { destroy, reload, update } from "./write/records.js";
