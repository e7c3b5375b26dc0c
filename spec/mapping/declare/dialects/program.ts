// Compiled under each decorator dialect, and run with a database URL as its argument.
import { Column, connect, Embedded, Entity, many, optional, PrimaryKey, t } from "rowsplit";

class Money {
  @Column(t.number) amount!: number;
}

class Base {
  @PrimaryKey() id!: number;
}

class Cat extends Base {
  @Column({ default: 9 }) lives!: number;
  @Column() bornAt!: Date;
  @Column() tags!: string[];
  @Column() indoors!: boolean;
  @Column() photo!: Buffer;
  @Embedded(() => Money, { prefix: "price_" }) price!: Money;
  sound = "meow";
}

@Entity({ strict: false })
class Dog extends Base {
  @Column({ key: "kind", nullable: true }) breed!: string | null;
  @Column() weight!: string;
}

class Mistyped {
  @Column() total!: number;
}

const db = await connect(process.argv[2]);
try {
  const cat = `2 as id, timestamptz '2024-03-01 10:00+00' as born_at, array['a'] as tags, true as indoors,
    '\\x01'::bytea as photo, 1.5 as price_amount`;
  const dog = "3 as id, null as kind, 12.50 as weight, 0 as skipped";
  const row = await db.queryOne(`select 1 as id, ${cat}, ${dog}`, [Base, Cat, Dog]);
  const report = {
    row,
    classes: [...row, row[1].price].map((value) => value.constructor.name),
    absent: await db.queryOne("select null::int as id, 'pug' as kind, 1.0 as weight", optional(Dog)),
    folded: await db.queryAll("select 1 as id, generate_series(1, 2) as amount", [Base, many(Money)]),
    leaked: await db.queryOne("select 1 as id, 9 as lives", Base).catch((error: Error) => error.name),
    mistyped: await db
      .queryOne("select 1.50 as total", Mistyped)
      .catch((error: Error) => `${error.name}: ${error.message}`),
  };
  console.log(JSON.stringify(report));
} finally {
  await db.close();
}
