import { randomInt } from "node:crypto";
import { Column, Entity, MappingError, many, optional, PrimaryKey, type Target, t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";

const db = useConnection(`
  create table customers as select 5 as customer_id, 'eve' as name;
  create table orders as select 1 as order_id, 5 as customer_id;
  create table lines as select 1 as order_id, 2 as line, 'tea' as item;
`);

const generated = { default: () => -randomInt(1, 1000) };

class Order {
  @PrimaryKey() orderId!: number;
  @Column() customerId!: number;
}
class Customer {
  @PrimaryKey(generated) customerId!: number;
  @Column() name!: string;
}
class Line {
  @PrimaryKey(generated) orderId!: number;
  @PrimaryKey() line!: number;
  @Column() item!: string;
}
class KeyedCustomer {
  @PrimaryKey() customerId!: number;
  @Column() name!: string;
}
@Entity({ strict: false })
class LooseOrder {
  @PrimaryKey() orderId!: number;
}

const using = "orders o join customers c using (customer_id)";

it.each<[string, Target]>([
  [using, [Order, Customer]],
  [using, [LooseOrder, Customer]],
  [using, [t.int, t.int, Customer]],
  [using, { order: Order, customers: many(Customer) }],
  [using, [Order, KeyedCustomer]],
  ["orders natural join customers", [Order, Customer]],
  ["orders left join customers using (customer_id)", [Order, optional(Customer)]],
  ["orders full join customers using (customer_id)", [optional(Order), optional(Customer)]],
  ["orders join lines using (order_id)", [Order, Line]],
])("explains the merged key of select * from %s (%#)", async (from, target) => {
  await failure(db(), db().queryAll(`select * from ${from}`, target), MappingError, "USING", "a.*, b.*");
});

it("explains it in read()", async () => {
  const result = await db().query(`select * from ${using}`);
  result.next();
  expect(result.read(Order)).toEqual({ orderId: 1, customerId: 5 });
  expect(() => result.read(Customer)).toThrow("USING");
});

it("reads the join when each table's columns are selected", async () => {
  expect(await db().queryOne(`select o.*, c.* from ${using}`, [Order, Customer])).toEqual([
    { orderId: 1, customerId: 5 },
    { customerId: 5, name: "eve" },
  ]);
});

it("uses a key's default when no column has its name", async () => {
  const [, customer] = await db().queryOne(`select order_id, name from ${using}`, [t.int, Customer]);
  expect(customer.customerId).toBeLessThan(0);
});
