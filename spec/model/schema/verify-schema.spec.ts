import { Column, PrimaryKey } from "rowsplit";
import { HasMany, SchemaError, Table, verifySchema } from "rowsplit/model";
import { expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { Adult, Company, Note, Order, Profile, User, useShop } from "../shop/index.js";

const { db } = useShop();
const MODELS = [User, Company, Order, Profile, Note, Adult];

it("passes on a matching schema, then reports every drift in one error", async () => {
  await verifySchema(db(), MODELS);
  await db().script(`
    alter table users alter created_at drop default, alter created_at type text;
    alter table companies rename name to names;
    alter table orders alter total drop not null;
    alter table profiles rename to profile;
    truncate notes;
    alter table notes alter order_id set not null`);
  expect((await failure(db(), verifySchema(db(), MODELS), SchemaError)).problems).toEqual([
    'User.createdAt: the column "created_at" of "users" is text, which t.timestamp cannot read; use t.string.',
    'Company.name: the column "name" of "companies" is missing. Did you mean "names"?',
    'Order.total: the column "total" of "orders" allows NULL, but the field is not nullable and has no default.',
    'Profile: the table "profiles" is missing. Did you mean "profile"?',
    'Note.orderId: the column "order_id" of "notes" is NOT NULL, but the field is nullable.',
  ]);
});

it("reports an association that does not resolve, and passes over a model that opts out", async () => {
  @Table("users")
  class Buyer {
    @PrimaryKey() id!: number;
    @HasMany(() => Order, { foreignKey: "buyrId" }) orders?: Order[];
  }
  @Table({ verify: false })
  class Elsewhere {
    @Column() id!: number;
  }
  const { problems } = await failure(db(), verifySchema(db(), [Buyer, Elsewhere]), SchemaError);
  expect(problems).toEqual([expect.stringMatching(/Buyer\.orders.*Did you mean "buyerId"/)]);
});
