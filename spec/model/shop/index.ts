import { Column, connect, PrimaryKey, type Session, type Transaction } from "rowsplit";
import { BelongsTo, Polymorphic, Table, View } from "rowsplit/model";
import { afterAll, afterEach, beforeAll, beforeEach } from "vitest";
import { useDatabase } from "../../support/database.js";
import { Order } from "./order.js";
import { shopSchema } from "./schema.js";
import { User } from "./user.js";

export { Company } from "./company.js";
export { Profile } from "./user.js";
export { Order, User };

@Table()
export class Note {
  @PrimaryKey() id!: number;
  @Column({ nullable: true }) userId!: number | null;
  @Column({ nullable: true }) orderId!: number | null;
  @BelongsTo(() => User) user?: User | null;
  @BelongsTo(() => Order) order?: Order | null;
  @Polymorphic(["user", "order"]) subject?: User | Order | null;
}

@View()
export class Adult {
  @Column() id!: number;
  @Column() name!: string;
}

/** Gives each test a transaction that is rolled back, in a time zone far from UTC, and the statements it has run. */
export function useShop(setupSql = shopSchema): { db: () => Session; statements: string[] } {
  const database = useDatabase(setupSql);
  const statements: string[] = [];
  let connection: Awaited<ReturnType<typeof connect>>;
  let tx: Transaction;
  beforeAll(async () => {
    connection = await connect(database.url, {
      options: "-c TimeZone=Asia/Tokyo",
      onQuery: ({ sql }) => statements.push(sql),
    });
  });
  beforeEach(async () => {
    tx = await connection.beginTransaction();
    statements.length = 0;
  });
  afterEach(() => tx.rollback());
  afterAll(() => connection.close());
  return { db: () => tx, statements };
}

export const idsOf = (records: readonly ({ id: unknown } | null)[]): unknown[] =>
  records.map((record) => record?.id ?? null);
