import { type Argument, captureArgument, encodeArgument, SelfEncoding } from "../values/argument.js";
import { ValueError } from "../values/formats/decoder.js";
import { quotePart } from "../values/formats/parts.js";
import { isAnonymousRecord, type PgType } from "../values/formats/pg-type.js";
import { checkReadable } from "../values/natural.js";
import type { Composite, Layout, Slot } from "./declare/layout.js";

function inField<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueError ? new ValueError(`has a field ${path} that ${error.message}`) : error;
  }
}

/** An instance as an argument. The server takes a record's fields by position, so their order comes from its type. */
export class RecordValue extends SelfEncoding {
  /** What it was made from. */
  readonly given: unknown;
  readonly #layout: Layout;
  readonly #values = new Map<Slot, Argument>();

  constructor(layout: Layout, given: unknown) {
    super();
    this.given = given;
    this.#layout = layout;
    this.#capture(layout, given);
  }

  override get holdsRecord(): boolean {
    return true;
  }

  encode(type: PgType): string {
    const { name, byName, slots } = this.#layout;
    if (!type.fields) {
      const expected = isAnonymousRecord(type) ? "an anonymous record" : type.name;
      throw new ValueError(`is a ${name}, which needs a parameter of a composite type, not ${expected}`);
    }
    const unwritten = new Set(slots);
    const parts = type.fields.map((field) => {
      const slot = byName.get(field.name);
      // A record is written whole, so NULL here would erase what is stored.
      if (!slot || !unwritten.delete(slot)) {
        throw new ValueError(`has nothing for the field "${field.name}" of ${type.name}; declare it in ${name}`);
      }
      const value = this.#values.get(slot) ?? null;
      if (value === null) return "";
      return inField(slot.path, () => {
        if (field.type.unreadable) throw new ValueError(`cannot be written: ${field.type.unreadable}`);
        if (!slot.field.converter) checkReadable(value, field.type);
        return quotePart(encodeArgument(value, field.type));
      });
    });
    for (const { path, names } of unwritten) {
      throw new ValueError(`has a field ${path}, but ${type.name} has no "${names[0]}" to store it in`);
    }
    return `(${parts.join(",")})`;
  }

  #capture({ type, members }: Composite, object: unknown): void {
    if (typeof object !== "object" || object === null || Array.isArray(object)) {
      throw new ValueError(`must be an object with the fields of ${type.name}`);
    }
    for (const member of members) {
      const given = (object as Record<string, unknown>)[member.property];
      if (member.kind === "embedding") {
        if (given !== null || !member.nullable) inField(member.property, () => this.#capture(member, given));
        continue;
      }
      const { converter, nullable, makeDefault } = member.field;
      const value = given === undefined && makeDefault ? makeDefault() : given;
      if (value === null && nullable) continue;
      const capture = (): Argument => {
        if (value === null && !converter) throw new ValueError("is null, but is not nullable");
        return captureArgument(converter && value !== undefined ? converter.conversion.encode(value) : value);
      };
      this.#values.set(member, inField(member.property, capture));
    }
  }
}
