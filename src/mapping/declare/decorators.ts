import { MappingError } from "../../errors.js";
import type { Converter } from "../../values/converter.js";
import type { ColumnOptions, EmbeddedOptions, FieldDecorator } from "./field-types.js";
import { declareColumn, declareEmbedded, declareEntity, type EntityOptions } from "./fields.js";
import { type AnyClass, type Class, decoratedField } from "./metadata.js";

/** Refuses option names that `Known` lacks, which inference alone would let through. */
export type Exactly<Options, Known> = Options & Record<Exclude<keyof Options, keyof Known>, never>;

/** The ways to call `@Column` and `@PrimaryKey`. */
export interface ColumnDecorator {
  (): FieldDecorator<unknown>;
  <T>(converter: Converter<T>): FieldDecorator<{ converter: Converter<T> }>;
  <const Options extends ColumnOptions>(options: Exactly<Options, ColumnOptions>): FieldDecorator<Options>;
}

function columnDecorator(name: string, primaryKey: boolean): ColumnDecorator {
  return (options: Converter | ColumnOptions = {}, extra?: unknown) => {
    if (extra !== undefined) {
      throw new MappingError(`Write @${name}() with parentheses and at most one argument: a converter or options.`);
    }
    return (target: unknown, context: unknown) =>
      declareColumn(decoratedField(name, target, context), options, primaryKey);
  };
}

/** Fills a field from a column. */
export const Column: ColumnDecorator = columnDecorator("Column", false);

/** A column that identifies the row, for `optional()` and `many()`. Several make a composite key. */
export const PrimaryKey: ColumnDecorator = columnDecorator("PrimaryKey", true);

/** Fills a field with an instance of another class, from columns of the same segment. */
export function Embedded<T extends object, const Options extends EmbeddedOptions = EmbeddedOptions>(
  type: () => Class<T>,
  options?: Exactly<Options, EmbeddedOptions>,
): FieldDecorator<Options & { converter: Converter<T> }> {
  return (target: unknown, context: unknown) =>
    declareEmbedded(decoratedField("Embedded", target, context), type, options ?? {});
}

/** Sets options for a whole class and its subclasses. A class with the default options needs no decorator. */
export function Entity(options: EntityOptions = {}): (type: AnyClass, context?: ClassDecoratorContext) => void {
  return (type) => declareEntity(type, options);
}
