import { MappingError } from "../../errors.js";
import { type PgType, partsOf, type ResultColumn, withUnreadable } from "../../values/formats/pg-type.js";
import { CHANGED_TYPE, type TypeRegistry } from "../../values/formats/type-registry.js";
import { Answer, ask } from "../protocol/answer.js";
import type { Link } from "../protocol/link.js";
import type { MessageWriter } from "../protocol/message-writer.js";
import type { DatabaseError, Field } from "../protocol/receiver.js";
import type { Statement } from "./statement.js";

// A record's text has no names, and `alter table` or `alter type` keeps its type's OID, so nothing tells that a
// remembered list of fields is outdated. The server is asked to describe this statement, with that type for the
// parameter. It answers from the very cache that prints and parses records, whereas `pg_attribute` would answer as of
// the transaction's snapshot. It needs no privilege, and nothing runs.
const FIELDS = "select ($1).*";

const ROUNDED = "the server rounds a float's text while extra_float_digits is below 1; reset that setting";
const CHANGED_MEANWHILE = "its type was altered while the statement ran; run it again";

function askFields(out: MessageWriter, oid: number): void {
  out.parse("", FIELDS, oid);
  out.describeStatement("");
}

const isFloat = ({ kind }: PgType): boolean => kind === "float4" || kind === "float8";
const within = (type: PgType): PgType[] => [type, ...partsOf(type).flatMap(within)];
const recordOids = (types: readonly PgType[]): number[] => [
  ...new Set(types.flatMap(within).flatMap(({ oid }) => oid ?? [])),
];

/** What one connection knows of the fields of composite types. */
export class RowTypes {
  readonly #link: Link;
  readonly #types: TypeRegistry;
  readonly #lookUp: (oids: readonly number[]) => Promise<Answer | undefined>;
  readonly #revised = new WeakMap<Statement, Statement>();
  /** The types that the server refused to describe, as one that was dropped, and those asked about with them. */
  readonly #doubted = new Set<number>();

  constructor(link: Link, types: TypeRegistry, lookUp: (oids: readonly number[]) => Promise<Answer | undefined>) {
    this.#link = link;
    this.#types = types;
    this.#lookUp = lookUp;
  }

  /** `statement` with its types as they were last seen. */
  current(statement: Statement): Statement {
    const known = this.#revised.get(statement) ?? statement;
    const parameters = known.parameterOids.map((oid) => this.#types.get(oid)!);
    const columns = this.columns(known.columns, known.fields);
    if (columns === known.columns && parameters.every((type, i) => type === known.parameters[i])) return known;
    const revised = { ...known, parameters, columns };
    this.#revised.set(statement, revised);
    return revised;
  }

  /** The same array, unless the type of one has changed. */
  columns(columns: readonly ResultColumn[], fields: readonly Field[]): readonly ResultColumn[] {
    const typeAt = (i: number): PgType => this.#types.get(fields[i]!.dataTypeID)!;
    if (columns.every(({ type }, i) => type === typeAt(i))) return columns;
    return columns.map((column, i) => ({ ...column, type: typeAt(i) }));
  }

  /** Whether what is known of them is too little to run on. */
  areInDoubt(types: readonly PgType[]): boolean {
    return types.flatMap(within).some(({ oid, unreadable }) => unreadable || this.#doubted.has(oid!));
  }

  doubt(oids: readonly number[]): void {
    for (const oid of oids) this.#doubted.add(oid);
  }

  /** Takes the server's word for a type's fields. True if they are not the remembered ones. */
  learn(oid: number, fields: readonly Field[]): boolean {
    this.#doubted.delete(oid);
    return this.#types.setFields(
      oid,
      fields.map(({ name, dataTypeID }) => [name, dataTypeID]),
    );
  }

  /** Asks about every record of `statement`, from the outside in, inside the open request. Gives the answer that failed. */
  async survey(statement: Statement): Promise<Answer | undefined> {
    const asked = new Set<number>();
    const unasked = (type: PgType): number[] =>
      type.oid !== undefined && !asked.has(type.oid) ? [type.oid] : partsOf(type).flatMap(unasked);
    for (;;) {
      const { parameters, columns } = this.current(statement);
      const oids = [...new Set([...parameters, ...columns.map(({ type }) => type)].flatMap(unasked))];
      if (oids.length === 0) return undefined;
      const answers = await Promise.all(
        oids.map((oid) => {
          askFields(this.#link.out, oid);
          return ask(this.#link, "description", true);
        }),
      );
      const failed = answers.find((answer) => answer.failed);
      if (failed) return failed;
      const lookUp = await this.#lookUp(answers.flatMap(({ fields }) => fields.map((field) => field.dataTypeID)));
      if (lookUp?.failed) return lookUp;
      for (const [i, oid] of oids.entries()) {
        asked.add(oid);
        this.learn(oid, answers[i]!.fields);
      }
    }
  }
}

/** What a {@link RecordWatch} tells its call. */
export interface Watched {
  /** The rows so far must be such as these columns allow. */
  confirm(columns: readonly ResultColumn[]): void;
  refused(error: DatabaseError): void;
}

/**
 * Has the fields of one run's records described twice, in the run's own round trip. The first time is between Bind,
 * which has taken the statement's locks, and Execute; the rows are read by that answer. No lock holds a composite type
 * still, so the second time, behind the last row, must give the same.
 */
export class RecordWatch {
  readonly #rowTypes: RowTypes;
  readonly #written: readonly PgType[];
  readonly #oids: readonly number[];
  readonly #hasFloats: boolean;
  readonly #answers: (readonly Field[])[] = [];
  #columns: readonly ResultColumn[] = [];

  /** `read` and `written` are the types of the columns and parameters whose parts matter. */
  constructor(rowTypes: RowTypes, read: readonly PgType[], written: readonly PgType[]) {
    this.#rowTypes = rowTypes;
    this.#written = written;
    this.#oids = recordOids([...read, ...written]);
    this.#hasFloats = read.some((type) => type.hasParts && within(type).some(isFloat));
  }

  /** Whether answers to {@link writeBefore} are still to come, and so the statement has not run. */
  get isWaiting(): boolean {
    return this.#answers.length < this.#oids.length;
  }

  writeBefore(out: MessageWriter): void {
    for (const oid of this.#oids) askFields(out, oid);
  }

  take(fields: readonly Field[]): void {
    this.#rowTypes.learn(this.#oids[this.#answers.length]!, fields);
    this.#answers.push(fields);
  }

  abandon(): void {
    this.#rowTypes.doubt(this.#oids);
  }

  /** The columns to read the rows by, once all is answered. Throws if an argument was written by other fields. */
  settle(columns: readonly ResultColumn[], fields: readonly Field[]): readonly ResultColumn[] {
    for (const { oid, name, fields: used } of this.#written.flatMap(within)) {
      const now = this.#answers[this.#oids.indexOf(oid!)];
      if (!now || (now.length === used!.length && now.every((field, i) => field.name === used![i]!.name))) continue;
      throw new MappingError(
        `The type ${name} was altered just as a record was sent for it, so its values may be in the wrong fields. ` +
          "Unless its transaction is rolled back, check what the statement stored.",
      );
    }
    const isUnasked = ({ oid }: PgType): boolean => oid !== undefined && !this.#oids.includes(oid);
    const isNewFloat = (type: PgType): boolean => !this.#hasFloats && isFloat(type) && this.#oids.length === 0;
    this.#columns = marked(this.#rowTypes.columns(columns, fields), (type) =>
      isUnasked(type) || isNewFloat(type) ? CHANGED_TYPE : undefined,
    );
    return this.#columns;
  }

  writeAfter(link: Link, columns: readonly ResultColumn[], call: Watched): void {
    this.#columns = columns;
    const expect = (ending: "description" | "completion", judge: (answer: Answer) => void): void => {
      const answer: Answer = new Answer(ending, () => {
        if (answer.error) call.refused(answer.error);
        else if (answer.reached) judge(answer);
      });
      link.expect(answer);
    };
    const refuse = (isLost: (type: PgType, binary: boolean) => boolean, reason: string): void => {
      this.#columns = marked(this.#columns, (type, binary) => (isLost(type, binary) ? reason : undefined));
      call.confirm(this.#columns);
    };
    for (const oid of this.#oids) {
      askFields(link.out, oid);
      expect("description", ({ fields }) => {
        if (this.#rowTypes.learn(oid, fields)) refuse((type) => type.oid === oid, CHANGED_MEANWHILE);
      });
    }
    // A record in text may have gained a float by now.
    const hasText = columns.some(({ type, binary }) => type.hasParts && !binary);
    if (!hasText || !(this.#hasFloats || this.#oids.length > 0)) return;
    link.run("show extra_float_digits");
    expect(
      "completion",
      ({ texts }) => Number(texts[0]) < 1 && refuse((type, binary) => !binary && isFloat(type), ROUNDED),
    );
  }
}

/** The same array, unless `reason` has one for a type inside its records and ranges. */
function marked(
  columns: readonly ResultColumn[],
  reason: (type: PgType, binary: boolean) => string | undefined,
): readonly ResultColumn[] {
  const types = columns.map(({ type, binary }) =>
    type.hasParts ? withUnreadable(type, (part) => reason(part, binary)) : type,
  );
  if (columns.every(({ type }, i) => type === types[i])) return columns;
  return columns.map((column, i) => ({ ...column, type: types[i]! }));
}
