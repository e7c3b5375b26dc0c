import { MappingError } from "../../errors.js";
import { MAX_CACHED_LENGTH, type SqlText } from "../../sql/sql-text.js";
import type { ResultColumn } from "../../values/formats/pg-type.js";
import { TYPE_LOOKUP, TypeRegistry } from "../../values/formats/type-registry.js";
import { type Answer, ask } from "../protocol/answer.js";
import type { Link } from "../protocol/link.js";
import type { Field } from "../protocol/receiver.js";
import { queryError } from "../protocol/server-error.js";
import { RowTypes } from "./row-types.js";
import { resultColumn, type Statement } from "./statement.js";
import { type CacheLimits, StatementCache } from "./statement-cache.js";

/** Learns statements from the server, and remembers them. */
export class Describer {
  readonly cache: StatementCache;
  readonly rowTypes: RowTypes;
  readonly #types = new TypeRegistry();
  readonly #link: Link;
  readonly #settings: () => string;

  /** `settings` gives the key of the session's settings as they are last known. */
  constructor(link: Link, limits: CacheLimits, settings: () => string) {
    this.#link = link;
    this.#settings = settings;
    this.cache = new StatementCache(limits);
    this.rowTypes = new RowTypes(link, this.#types, (oids) => this.#lookUp(oids, true));
  }

  /** Rejects with the server's error. Gives undefined when an earlier failure kept the server from answering. */
  async describe({ text, lifetime }: SqlText, prepare: boolean, insideBlock: boolean): Promise<Statement | undefined> {
    const { cache } = this;
    const link = this.#link;
    const keep = text.length <= MAX_CACHED_LENGTH && lifetime !== "run";
    if (keep) cache.makeRoom(this.#settings(), text);
    const name = keep && prepare ? cache.newName() : "";
    const closing = cache.takeUnclosed();
    for (const unclosed of closing) link.out.closeStatement(unclosed);
    link.out.parse(name, text);
    link.out.describeStatement(name);

    const description = await ask(link, "description", insideBlock);
    const { parameterOids, fields } = description;
    const oids = [...parameterOids, ...fields.map((field) => field.dataTypeID)];
    const last = description.failed ? description : ((await this.#lookUp(oids, insideBlock)) ?? description);
    if (last.failed || oids.some((oid) => !this.#types.get(oid))) {
      cache.closeLater(description.reached ? [name] : closing);
      if (last.error) throw queryError(last.error, text);
      if (!last.reached) return undefined;
      throw new MappingError(
        "A type of this statement is newer than the transaction's snapshot. Run the transaction again.",
      );
    }

    const columns = fields.map((field) => {
      const type = this.#types.get(field.dataTypeID)!;
      // Text is the same bytes in binary, which the server sends faster. Unprepared, its type could change unseen.
      return resultColumn(field, type, type.binary || (type.kind === "text" && name !== ""));
    });
    const parameters = parameterOids.map((oid) => this.#types.get(oid)!);
    const formats = columns.map(({ binary }) => Number(binary));
    const hasParts = oids.some((oid) => this.#types.get(oid)!.hasParts);
    const settings = this.#settings();
    const statement = { text, settings, name, parameters, parameterOids, columns, formats, fields, hasParts };
    if (keep) cache.add(statement);
    return statement;
  }

  /** Asks about those of `oids` that are unknown. Gives nothing when all are known. */
  async #lookUp(oids: readonly number[], insideBlock: boolean): Promise<Answer | undefined> {
    const unknown = oids.filter((oid) => !this.#types.get(oid));
    if (unknown.length === 0) return undefined;
    const { out } = this.#link;
    out.parse("", TYPE_LOOKUP);
    out.bind("", "", [`{${unknown.join(",")}}`], []);
    out.execute("", 0);
    const answer = await ask(this.#link, "completion", insideBlock);
    if (!answer.failed) this.#types.learn(answer.texts);
    return answer;
  }

  /** For an unprepared statement that ran and gave other columns than it was described with: how to read those. */
  revise(statement: Statement, fields: readonly Field[]): ResultColumn[] {
    this.cache.drop(statement);
    return fields.map((field) => {
      const type = this.#types.get(field.dataTypeID);
      const binary = field.format === "binary";
      if (type && (!binary || type.binary || type.kind === "text")) return resultColumn(field, type, binary);
      throw new MappingError(
        `The statement ran, but its rows cannot be read: the type of column ${JSON.stringify(field.name)} changed ` +
          "since it was last used. The next run will read them.",
        { column: field.name },
      );
    });
  }
}
