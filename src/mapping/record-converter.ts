import { MappingError, messageOf } from "../errors.js";
import { Converter } from "../values/converter.js";
import { type Decoder, int32At, ValueError } from "../values/formats/decoder.js";
import { otherFields, partSplitter } from "../values/formats/parts.js";
import { isAnonymousRecord, type PgType } from "../values/formats/pg-type.js";
import { layoutOf } from "./declare/layout.js";
import type { Class } from "./declare/metadata.js";
import { shapeOf } from "./declare/shape.js";
import { mapperFor, WHOLE_ROW } from "./mapper-cache.js";
import { RecordValue } from "./record-value.js";
import type { RowMapper } from "./row-mapper.js";

/** In binary a record is its field count, and then the cells of a row, each with its type's OID in front. */
const BINARY_FIELDS = { ...WHOLE_ROW, gap: 4 };
const FIRST_BINARY_FIELD = 8;

/** The error of a record's own fields, as one about the record. */
function inRecord(type: PgType, problem: string, error: unknown): unknown {
  if (!(error instanceof MappingError)) return error;
  const [sentences] = messageOf(error).split(/\n(?: {2}|The nearest division)/);
  const message = `holds a record of type ${type.name} that ${problem}. ${sentences!.replace(/\.$/, "")}`;
  return new ValueError(message, error.cause === undefined ? undefined : { cause: error.cause });
}

/** Whether it gives the server's text as it is, and so needs to know nothing of the type. */
function takesText(converter: Converter | undefined): boolean {
  const source = converter?.conversion.source;
  return source?.kind === "custom"
    ? takesText(source.base)
    : source?.kind === "enum" || converter?.conversion.name === "t.string";
}

/** A record is read as a row is: its fields are the columns, and the same plan and compiled reader serve. */
function recordDecoder(target: Class, type: PgType, binary: boolean): Decoder | undefined {
  if (isAnonymousRecord(type)) {
    throw new ValueError(
      "is an anonymous record, whose fields have no names; select a table's or a view's whole row, as in " +
        "`select p from posts p`, or cast it to one's type or to a composite type, as in `row(…)::posts`",
    );
  }
  if (type.unreadable) throw new ValueError(`cannot be read: ${type.unreadable}`);
  if (!type.fields) return undefined;
  const layout = layoutOf(target);
  const lost = type.fields.find(({ name, type: { unreadable } }) => {
    const slot = layout.byName.get(name);
    return unreadable && slot && (binary || !takesText(slot.field.converter));
  });
  if (lost) throw new ValueError(`has a field "${lost.name}" that cannot be read: ${lost.type.unreadable}`);

  const columns = type.fields.map((field) => ({ ...field, tableOid: 0, columnNumber: 0, binary }));
  let mapper: RowMapper;
  try {
    mapper = mapperFor(shapeOf(target), columns, binary ? BINARY_FIELDS : WHOLE_ROW);
  } catch (error) {
    throw inRecord(type, `does not fit ${layout.name}`, error);
  }
  const { read } = mapper;
  const count = columns.length;
  const readCells = (cells: Buffer, start: number): unknown => {
    try {
      return read(cells, start);
    } catch (thrown) {
      throw inRecord(type, "cannot be read", mapper.explain(thrown, cells, start, undefined));
    }
  };
  if (binary) {
    return (buffer, start) => {
      if (int32At(buffer, start) !== count) throw otherFields(count);
      return readCells(buffer, start + FIRST_BINARY_FIELD);
    };
  }
  const split = partSplitter(count);
  return (buffer, start, end) => readCells(split(buffer, start, end), 0);
}

/** The class's declarations are looked at only on first use, when they are complete. */
export function recordConverter(target: Class): Converter {
  return new Converter({
    name: `t.record(${target.name})`,
    source: { kind: "record", type: target },
    decoder: (type, binary) => recordDecoder(target, type, binary),
    encode: (value) => new RecordValue(layoutOf(target), value),
  });
}
