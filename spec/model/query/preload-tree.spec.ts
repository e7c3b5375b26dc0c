import { Column, connect, defineEntity, Entity, NoResultsError, PrimaryKey, t } from "rowsplit";
import { BelongsTo, from, HasMany, load, preload, reload, Table, View } from "rowsplit/model";
import { describe, expect, it } from "vitest";
import { useDatabase } from "../../support/database.js";
import { failure } from "../../support/failure.js";
import { connectThroughProxy } from "../../support/proxy.js";
import { Company, idsOf, User, useShop } from "../shop/index.js";
import { shopSchema } from "../shop/schema.js";

const WIDE = Array.from({ length: 600 }, (_, i) => `c${i}`);
const { db, statements } = useShop(`${shopSchema};
  create table tags (id int primary key, price numeric, label text, extra json, user_id int);
  insert into tags values (1, 1.0, 'a', '{"a": 1}', 1), (2, 1.00, 'b', '[2]', null), (3, 1.0, null, '3', 2);
  create view blanks as select nullif(id, 3) as id, label from tags;
  create table wides (id int primary key, parent_id int, ${WIDE.map((name) => `${name} int`)});
  insert into wides (id, parent_id, c599) values (1, null, 10), (2, 1, 20), (3, 2, 30);
`);
const shared = useDatabase(shopSchema);
const users = from(User).orderBy("id");
const deep = users.preload("company").preload("purchases", (orders) => orders.preload("seller"));

describe("round trips", () => {
  it("are one for each way to read, at any depth", async () => {
    const { db, proxy } = await connectThroughProxy(shared.url);
    const ann = await users.first(db);
    const after = (await deep.page(db, { size: 1 })).next;
    const reads = {
      all: () => deep.all(db),
      first: () => deep.first(db),
      last: () => deep.last(db),
      find: () => deep.find(db, 1),
      page: () => deep.page(db, { size: 1, after }),
      joined: () => deep.withJoined("manager").all(db),
      preload: () => preload(db, [ann], "reports", (q) => q.preload("sales", (sales) => sales.preload("buyer"))),
      load: () => load(db, ann, "purchases", (q) => q.preload("seller")),
      reload: () => reload(db, ann, (q) => q.preload("purchases", (orders) => orders.preload("seller"))),
    };
    for (const [name, read] of Object.entries(reads)) {
      await read();
      const before = proxy.roundTrips;
      await read();
      expect([name, proxy.roundTrips - before]).toEqual([name, 1]);
    }
  });

  it("are one for the preloads of a stream's batch", async () => {
    const sellers = [];
    for await (const user of deep.stream(db())) sellers.push(idsOf(user.purchases.map(({ seller }) => seller)));
    expect(sellers).toEqual([[2, 2, null], [1], [], []]);
    expect(statements).toHaveLength(2);
  });
});

describe("agreement", () => {
  it("holds for parents and children that are picked at random", async () => {
    await db().exec("insert into users (id, name) select n, 'user ' || n from generate_series(10, 99) n");
    await db().exec("insert into orders select n, n, n / 10, n % 90 + 10 from generate_series(100, 999) n");
    const rows = await from(User)
      .where((u) => u.id.gte(10))
      .randomOrder()
      .limit(20)
      .preload("purchases", (q) =>
        q
          .randomOrder()
          .limit(3)
          .preload("seller", (seller) => seller.preload("sales")),
      )
      .all(db());
    const salesOf = new Map(
      await db().queryAll("select seller_id, array_agg(id order by id) from orders where id >= 100 group by 1", [
        t.int,
        t.array(t.int),
      ]),
    );
    expect(rows).toHaveLength(20);
    for (const { id, purchases } of rows) {
      expect(purchases.map(({ buyerId }) => buyerId)).toEqual([id, id, id]);
      for (const { seller, sellerId } of purchases) expect(idsOf(seller!.sales)).toEqual(salesOf.get(sellerId!));
    }
  });

  it("holds while another connection writes", async () => {
    await using reader = await connect(shared.url);
    await using writer = await connect(shared.url);
    const move = "with u as (update users set age = $1 where id = 2) update orders set total = $1 where buyer_id = 2";
    await writer.exec(move, [0]);
    const query = users.offset(1).limit(1);
    for (let age = 1; age <= 25; age++) {
      const [bob] = await Promise.all([
        query.preload("purchases", (orders) => orders.preload("buyer")).first(reader),
        writer.exec(move, [age]),
      ]);
      expect(bob.purchases.map(({ total, buyer }) => [total, buyer.age])).toEqual([[bob.age, bob.age]]);
    }
  });
});

describe("one statement", () => {
  @Table()
  @Entity({ strict: false })
  class Tag {
    @PrimaryKey() id!: number;
    @Column(t.decimal) price!: string;
    @Column(t.json()) extra!: unknown;
    @Column({ default: "none" }) label!: string;
    @HasMany(() => Tag, { foreignKey: "price", references: "price" }) alike?: Tag[];
    @BelongsTo(() => Tag, { foreignKey: "id" }) same?: Tag;
    @HasMany(() => Blank, { foreignKey: "id" }) blanks?: Blank[];
  }
  @View()
  class Blank {
    @Column({ nullable: true }) id!: number | null;
    @Column({ nullable: true }) label!: string | null;
    @BelongsTo(() => Tag, { foreignKey: "id" }) tag?: Tag | null;
  }

  it("shares a record among the owners of one key, and gives each a list of its own", async () => {
    const [ann, bob] = await deep.all(db());
    expect(ann!.company).toBe(bob!.company);
    expect(ann!.purchases[0]!.seller).toBe(ann!.purchases[1]!.seller);
    const [once, again] = await users.innerJoin("purchases").preload("sales").all(db());
    expect([once!.id, again!.id, once!.sales[0]!.id, once!.sales[0] === again!.sales[0]]).toEqual([1, 1, 4, true]);
    const [a, b, c] = await from(Tag).orderBy("id").preload("alike").all(db());
    expect([a, b, c].map((tag) => idsOf(tag!.alike))).toEqual(Array(3).fill([1, 2, 3]));
    expect([a!.alike === c!.alike, a!.alike[0] === c!.alike[0], a!.alike[0] === b!.alike[0]]).toEqual([
      false,
      true,
      false,
    ]);
  });

  it("reads json, joined non-strict classes and a row of NULLs", async () => {
    const rows = await from(Tag).orderBy("id").withJoined("same").preload("same").preload("blanks").all(db());
    expect(rows.map(([tag, joined]) => [tag.same.extra, joined?.label, tag.blanks.length])).toEqual([
      [{ a: 1 }, "a", 1],
      [[2], "b", 1],
      [3, "none", 0],
    ]);
    const blanks = await from(Blank).orderBy("id").preload("tag").all(db());
    expect(blanks.map(({ id, tag }) => [id, tag?.extra ?? tag])).toEqual([
      [1, { a: 1 }],
      [2, [2]],
      [null, null],
    ]);
    expect(statements).toHaveLength(2);
  });

  it("passes over the rows that a right join gives no record", async () => {
    const rows = await from(Company).rightJoin("users").preload("users").all(db());
    expect(rows.map((company) => company && idsOf(company.users)).sort()).toEqual([[1, 2], [1, 2], null, null]);
  });

  it("loads nothing for the row that only tells a page that there is more", async () => {
    const query = users.preload("requiredProfile");
    const { items, next } = await query.page(db(), { size: 1 });
    expect(items.map(({ requiredProfile }) => requiredProfile.bio)).toEqual(["first"]);
    await failure(db(), query.page(db(), { size: 1, after: next }), NoResultsError, "User.requiredProfile");
    const backwards = from(User).orderBy((u) => u.id.desc());
    const page = await backwards
      .preload("manager", (q) => q.preload("requiredProfile"))
      .offset(1)
      .page(db(), { size: 2 });
    expect(idsOf(page.items.map(({ manager }) => manager))).toEqual([1, 1]);
  });

  it("needs only the declared columns, and obeys row policies", async () => {
    await db().exec("alter table orders add secret text, enable row level security");
    await db().exec("create policy cheap on orders using (total < 30)");
    await db().exec("grant select on users, companies to pg_monitor");
    await db().exec("grant select (id, total, buyer_id, seller_id) on orders to pg_monitor");
    await db().exec("set local role pg_monitor");
    expect(idsOf((await deep.first(db())).purchases)).toEqual([1, 3]);
  });

  it("is given up where a default stands for a NULL key", async () => {
    @Table("tags")
    class Owned {
      @PrimaryKey() id!: number;
      @Column({ default: 4 }) userId!: number;
      @BelongsTo(() => User) user?: User;
    }
    expect(idsOf((await from(Owned).orderBy("id").preload("user").all(db())).map(({ user }) => user))).toEqual([
      1, 4, 2,
    ]);
  });

  it("is given up past the server's limit on columns", async () => {
    @Table()
    class Wide {
      @PrimaryKey() id!: number;
      @Column({ nullable: true }) parentId!: number | null;
      @BelongsTo(() => Wide) parent?: Wide | null;
    }
    defineEntity(Wide, Object.fromEntries(WIDE.map((name) => [name, { nullable: true }])) as never);
    const query = from(Wide).preload("parent", (q) => q.preload("parent"));
    expect(await query.find(db(), 3)).toMatchObject({ c599: 30, parent: { c599: 20, parent: { c599: 10 } } });
    expect(statements).toHaveLength(2);
  });
});
