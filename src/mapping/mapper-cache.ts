import type { ResultColumn } from "../values/formats/pg-type.js";
import type { Shape } from "./declare/shape.js";
import type { Span } from "./plan/split.js";
import { RowMapper } from "./row-mapper.js";

export const WHOLE_ROW: Span = { from: 0, toEnd: true };
export const START_OF_ROW: Span = { from: 0, toEnd: false };

/** Per target, this many result shapes are remembered beyond those of live statements. */
const SHAPES_PER_TARGET = 200;

type BySpan = Record<number | string, RowMapper>;

interface Mappers {
  /** The quick way: a prepared statement shows the same array on every run. */
  readonly byIdentity: WeakMap<readonly ResultColumn[], BySpan>;
  /** Shares plans between statements and connections. */
  readonly bySignature: Map<string, BySpan>;
}

const cache = new WeakMap<Shape, Mappers>();

/** The mapper for a target and a result shape, planned on first use. */
export function mapperFor(shape: Shape, columns: readonly ResultColumn[], span: Span): RowMapper {
  const bySpan = cache.get(shape)?.byIdentity.get(columns) ?? findBySignature(shape, columns);
  const index =
    span.orFrom || span.gap ? `${span.from},${span.orFrom},${span.gap}` : span.from * 2 + (span.toEnd ? 0 : 1);
  bySpan[index] ??= new RowMapper(shape, columns, span);
  return bySpan[index];
}

function findBySignature(shape: Shape, columns: readonly ResultColumn[]): BySpan {
  const mappers: Mappers = cache.get(shape) ?? { byIdentity: new WeakMap(), bySignature: new Map() };
  cache.set(shape, mappers);
  const signature = JSON.stringify(columns);
  const bySpan = mappers.bySignature.get(signature) ?? {};
  if (mappers.bySignature.size >= SHAPES_PER_TARGET) mappers.bySignature.clear();
  mappers.bySignature.set(signature, bySpan);
  mappers.byIdentity.set(columns, bySpan);
  return bySpan;
}
