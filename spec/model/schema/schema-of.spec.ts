import { Column, type Converter, defineEntity, Embedded, MappingError, optional, t } from "rowsplit";
import { Model, schemaOf } from "rowsplit/model";
import { expect, it } from "vitest";
import { z } from "zod";

class Money {
  @Column(t.decimal) amount!: string;
}

class Offer extends Model {
  @Column(t.string) title!: string;
  @Column({ converter: t.int, nullable: true }) stock!: number | null;
  @Column({ converter: t.enum(["new", "used"]), default: "new" }) state!: "new" | "used";
  @Column(t.bigint) serial!: bigint;
  @Column(t.array(optional(t.boolean))) flags!: (boolean | null)[];
  @Column(t.json(z.object({ size: z.number() }))) details!: { size: number };
  @Column(t.custom(t.string, { decode: (text) => new URL(text), encode: (url) => url.href })) link!: URL;
  @Column(t.bytes) image!: Buffer;
  @Column(t.date) day!: string;
  @Embedded(() => Money) price!: Money;
  @Column() bare!: string;
}

it.each<[keyof Offer, unknown, unknown, unknown]>([
  ["title", "a", "a", 1],
  ["title", "", "", "a\0"],
  ["stock", null, null, 1.5],
  ["stock", undefined, undefined, "1"],
  ["state", "used", "used", "old"],
  ["serial", "9007199254740993", 9007199254740993n, "1e3"],
  ["flags", [true, null], [true, null], ["true"]],
  ["details", { size: 1 }, { size: 1 }, { size: "1" }],
  ["link", "https://example.com/", new URL("https://example.com/"), "not a URL"],
  ["image", "AAE=", Buffer.of(0, 1), "*"],
  ["day", "2024-02-29", "2024-02-29", "2023-02-29"],
  ["createdAt", "2024-03-01T10:00:00+01:00", new Date("2024-03-01T09:00:00Z"), "2024-03-01T10:00:00"],
  ["price", { amount: "9.50" }, { amount: "9.50" }, { amount: 9.5 }],
])("checks %s", (name, good, parsed, bad) => {
  const schema = schemaOf(Offer).pick({ [name]: true } as { title: true });
  expect(schema.parse({ [name]: good, other: 1 })).toEqual({ [name]: parsed });
  expect(schema.safeParse({ [name]: bad }).error?.issues[0]?.path[0]).toBe(name);
});

it("requires what has no default, and can be refined", () => {
  const schema = schemaOf(Offer)
    .pick({ id: true, title: true, stock: true, state: true })
    .refine(({ title }) => title !== "spam");
  expect([{ title: "a" }, {}, { title: "spam" }].map((body) => schema.safeParse(body).success)).toEqual([
    true,
    false,
    false,
  ]);
});

it("uses an emitted type for a bare column, and without one asks for a converter", () => {
  expect(() => schemaOf(Offer).pick({ bare: true }).safeParse({ bare: 1 })).toThrow(MappingError);
  expect(() => z.toJSONSchema(schemaOf(Offer))).toThrow(/Offer\.bare.*Give it a converter/);
  expect(z.toJSONSchema(schemaOf(Offer), { unrepresentable: "any" }).properties?.bare).toEqual({});
  class Typed {
    @Column() @(Reflect.metadata("design:type", String) as PropertyDecorator) name!: string;
  }
  expect(["a", 1].map((name) => schemaOf(Typed).safeParse({ name }).success)).toEqual([true, false]);
});

enum Size {
  Small,
  Large,
}
const boxed = <T>(base: Converter<T>) =>
  t.custom(base, { decode: (inner) => ({ inner }), encode: ({ inner }) => inner });
const foreign = { "~standard": z.object({ size: z.number() })["~standard"] };

it.each<[Converter, unknown, object]>([
  [t.boolean, true, { type: "boolean" }],
  [t.int, 1, { type: "integer" }],
  [t.number, 1.5, { type: "number" }],
  [t.bigint, "-9007199254740993", { type: "string" }],
  [t.decimal, "9.50", { type: "string" }],
  [t.string, "a", { type: "string" }],
  [t.uuid, "123e4567-e89b-12d3-a456-426614174000", { format: "uuid" }],
  [t.timestamp, "2024-03-01T10:00:00.123456Z", { type: "string", format: "date-time" }],
  [t.isoTimestamp, "2024-03-01T10:00:00.123456Z", { format: "date-time" }],
  [t.date, "2024-03-01", { format: "date" }],
  [t.bytes, "AAE=", { type: "string", contentEncoding: "base64" }],
  [t.enum(Size), 1, { enum: [0, 1] }],
  [t.json(), { a: [null] }, {}],
  [t.json(z.object({ size: z.number() })), { size: 1 }, { required: ["size"] }],
  [t.json(foreign), { size: 1 }, {}],
  [t.array(t.array(t.bigint)), [["1"]], { items: { items: { type: "string" } } }],
  [boxed(t.timestamp), "2024-03-01T10:00:00.000Z", { format: "date-time" }],
  [boxed(boxed(t.bigint)), "1", { type: "string" }],
  [boxed(t.array(optional(boxed(t.enum(Size))))), [0, null], { type: "array" }],
  [boxed(t.json(foreign)), { size: 1 }, {}],
])("encodes to JSON and converts to JSON Schema (%#)", (converter, json, described) => {
  class Row {
    value!: unknown;
  }
  defineEntity(Row, { value: converter });
  const schema = schemaOf(Row);
  const record = Object.assign(new Row(), schema.parse({ value: json }));
  expect(schema.encode(record)).toStrictEqual({ value: json });
  expect(schema.safeEncode({ value: Symbol() }).error?.issues[0]?.path[0]).toBe("value");
  expect(z.toJSONSchema(schema)).toMatchObject({ properties: { value: described }, required: ["value"] });
  const refined = z.object({ value: schema.shape.value.describe("a value").refine(() => true) });
  for (const io of ["input", "output"] as const) {
    const fromJsonSchema = z.fromJSONSchema(z.toJSONSchema(refined, { io }));
    expect([{ value: json }, {}].map((body) => fromJsonSchema.safeParse(body).success)).toEqual([true, false]);
  }
});
