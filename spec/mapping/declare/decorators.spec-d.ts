// dialects.spec.ts also compiles this file with standard decorators.
import { Column, defineEntity, Embedded, Entity, optional, PrimaryKey, t } from "rowsplit";
import { expectTypeOf, test } from "vitest";
import { z } from "zod";

enum Level {
  Low,
  High,
}
enum Mood {
  Glad = "glad",
  Sad = "sad",
}
const Preferences = z.object({ theme: z.string() });

class Money {
  @Column(t.decimal) amount!: string;
}

test("a bare column takes strings, numbers, booleans, dates, bytes and arrays of them", () => {
  class Row {
    @PrimaryKey() id!: number;
    @Column() text!: string;
    @Column() flag!: boolean;
    @Column() at!: Date;
    @Column() buffer!: Buffer;
    @Column() bytes!: Uint8Array;
    @Column() texts!: string[];
    @Column() grid!: number[][];
    @Column() dates!: readonly Date[];
    @Column() readonly fixed!: string;
    @Column({ key: "other" }) keyed!: string;

    // @ts-expect-error: a bigint needs t.bigint
    @Column() big!: bigint;
    // @ts-expect-error: an object needs a converter
    @Column() object!: { theme: string };
    // @ts-expect-error: so do objects in an array
    @Column() objects!: { theme: string }[];
    // @ts-expect-error: options without a converter are still bare
    @Column({ key: "other" }) keyedObject!: { theme: string };
    // @ts-expect-error: nothing would check the value
    @Column() literal!: "a" | "b";
    // @ts-expect-error: nothing would check the value
    @Column() mood!: Mood;
    // @ts-expect-error: nothing would check the value
    @Column() level!: Level;
    // @ts-expect-error: nothing would check the elements
    @Column() moods!: Mood[];
    // @ts-expect-error: a primary key is checked like a column
    @PrimaryKey() bigKey!: bigint;
  }
  expectTypeOf<Row["id"]>().toEqualTypeOf<number>();
});

test("a converter must produce the field's type", () => {
  @Entity({ strict: false })
  class Row {
    @PrimaryKey(t.bigint) id!: bigint;
    @Column(t.number) price!: number;
    @Column({ converter: t.isoTimestamp }) at!: string;
    @Column(t.enum(Mood)) mood!: Mood;
    @Column(t.enum(Level)) level!: Level;
    @Column(t.enum(["a", "b"])) literal!: "a" | "b";
    @Column(t.json(Preferences)) preferences!: z.infer<typeof Preferences>;
    @Column(t.json<{ n: number }>()) trusted!: { n: number };
    @Column(t.json()) anything!: unknown;
    @Column(t.array(optional(t.int))) gaps!: (number | null)[];

    // @ts-expect-error: gives a string
    @Column(t.decimal) decimal!: number;
    // @ts-expect-error: gives a Date
    @Column({ converter: t.timestamp }) stamp!: string;
    // @ts-expect-error: gives a number
    @PrimaryKey(t.int) key!: string;
    // @ts-expect-error: gives any string
    @Column(t.string) narrow!: "a" | "b";
    // @ts-expect-error: may give "c"
    @Column(t.enum(["a", "b", "c"])) fewer!: "a" | "b";
    // @ts-expect-error: the schema has another shape
    @Column(t.json(Preferences)) shape!: { size: number };
    // @ts-expect-error: gives unknown
    @Column(t.json()) unchecked!: { n: number };
    // @ts-expect-error: elements may be null
    @Column(t.array(optional(t.int))) dense!: number[];
  }
  expectTypeOf<Row["id"]>().toEqualTypeOf<bigint>();
});

test("nullable must agree with the field", () => {
  class Row {
    @Column({ nullable: true }) bare!: string | null;
    @Column({ nullable: false }) required!: string;
    @Column({ nullable: true, converter: t.bigint }) converted!: bigint | null;

    // @ts-expect-error: the field cannot hold null
    @Column({ nullable: true }) a!: string;
    // @ts-expect-error: the field cannot hold null
    @Column({ nullable: true, converter: t.bigint }) b!: bigint;
    // @ts-expect-error: NULL becomes null, not undefined
    @Column({ nullable: true }) c?: string;
    // @ts-expect-error: the column is not nullable
    @Column() d!: string | null;
    // @ts-expect-error: the column is not nullable
    @Column(t.int) e!: number | null;
    // @ts-expect-error: the column is not nullable
    @Column({ nullable: false }) f!: string | null;
  }
  expectTypeOf<Row["bare"]>().toEqualTypeOf<string | null>();
});

test("a default must have the field's type", () => {
  class Row {
    @Column({ default: 1 }) value!: number;
    @Column({ default: false }) flag!: boolean;
    @Column({ default: [] }) list!: string[];
    @Column({ default: () => new Date() }) made!: Date;
    @Column({ nullable: true, default: null }) none!: string | null;
    @Column({ converter: t.enum(["a", "b"]), default: "a" }) literal!: "a" | "b";

    // @ts-expect-error: not a number
    @Column({ default: "1" }) a!: number;
    // @ts-expect-error: not a Date
    @Column({ default: () => 0 }) b!: Date;
    // @ts-expect-error: not a bigint
    @Column({ converter: t.bigint, default: 1 }) c!: bigint;
    // @ts-expect-error: no such option
    @Column({ nulable: true }) d!: string;
  }
  expectTypeOf<Row["value"]>().toEqualTypeOf<number>();
});

test("an embedded class must be the field's type", () => {
  class Row {
    @Embedded(() => Money, { prefix: "price_" }) price!: Money;
    @Embedded(() => Money, { prefix: "sale_", nullable: true }) sale!: Money | null;

    // @ts-expect-error: not Money
    @Embedded(() => Money) a!: Date;
    // @ts-expect-error: the field cannot hold null
    @Embedded(() => Money, { nullable: true }) b!: Money;
    // @ts-expect-error: the object is not nullable
    @Embedded(() => Money) c!: Money | null;
  }
  expectTypeOf<Row["price"]>().toEqualTypeOf<Money>();
});

test("defineEntity checks property names and converters", () => {
  class Row {
    id!: number;
    big!: bigint;
    note!: string | null;
  }
  defineEntity(Row, { id: { primaryKey: true }, big: { converter: t.bigint }, note: { nullable: true } });
  // @ts-expect-error: no such property
  defineEntity(Row, { missing: {} });
  // @ts-expect-error: gives a string
  defineEntity(Row, { id: { converter: t.string } });
  // @ts-expect-error: the field cannot hold null
  defineEntity(Row, { id: { nullable: true } });
  // @ts-expect-error: the column is not nullable
  defineEntity(Row, { note: {} });
  // @ts-expect-error: a bigint needs t.bigint
  defineEntity(Row, { big: {} });
});
