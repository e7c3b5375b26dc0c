import { Column, defineEntity, Entity, MappingError, optional, PrimaryKey, RowsplitError, t } from "rowsplit";
import { describe, expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { failure } from "../../support/failure.js";
import { instance } from "../../support/people.js";

const db = useConnection();

describe("instances", () => {
  it("runs the constructor without arguments, then assigns the columns", async () => {
    class Greeter {
      @Column() name: string = "initial";
      undecorated = "left alone";
      readonly #greeting = "hello";
      readonly seen: unknown[];
      constructor(...args: unknown[]) {
        this.seen = [args.length, this.name];
      }
      greet(): string {
        return `${this.#greeting} ${this.name}`;
      }
    }
    const row = await db().queryOne("select 'ann' as name", Greeter);
    expect(row.greet()).toBe("hello ann");
    expect(row).toEqual({ name: "ann", undecorated: "left alone", seen: [0, "initial"] });
  });

  it("skips unknown columns only when not strict, and never fills an undecorated field", async () => {
    class Strict {
      @Column() id!: number;
      admin = false;
    }
    @Entity({ strict: false })
    class Loose {
      @Column() id!: number;
      admin = false;
    }
    const query = "select '{}'::jsonb as extra, 1 as id, true as admin";
    expect(await db().queryOne(query, Loose)).toEqual({ id: 1, admin: false });
    await failure(db(), db().queryOne(query, Strict), MappingError, "extra", "strict");
  });

  it("fails only that query when a constructor throws", async () => {
    class Broken {
      @Column() id!: number;
      constructor() {
        throw new Error("no instances today");
      }
    }
    await failure(db(), db().queryAll("select 1 as id", Broken), MappingError, "no instances today");
  });

  it("refuses a class with no columns", async () => {
    class Undecorated {
      id = 0;
    }
    await failure(db(), db().queryAll("select 1 as id", Undecorated), RowsplitError, "Undecorated", "@Column");
  });

  it.each([[undefined], [null], ["User"], [7], [[t.int, undefined]], [{ a: null }], [Number]])(
    "refuses %o as a target",
    async (target) => {
      await failure(db(), db().queryAll("select 1", [], target as never), RowsplitError, /target|@Column/i);
    },
  );
});

describe("inheritance", () => {
  class Base {
    @PrimaryKey() id!: number;
  }
  class Cat extends Base {
    @Column() lives!: number;
  }
  class Dog extends Base {
    @Column() breed!: string;
  }
  class Puppy extends Dog {}
  class Renamed extends Base {
    @PrimaryKey({ key: "pet_id" }) override id: number = 0;
  }

  it("gives each class its own columns", async () => {
    const query = "select 1 as id, 2 as id, 9 as lives, 3 as id, 'pug' as breed, 4 as id, 'lab' as breed, 5 as pet_id";
    expect(await db().queryOne(query, [Base, Cat, Dog, Puppy, Renamed])).toStrictEqual([
      instance(Base, { id: 1 }),
      instance(Cat, { id: 2, lives: 9 }),
      instance(Dog, { id: 3, breed: "pug" }),
      instance(Puppy, { id: 4, breed: "lab" }),
      instance(Renamed, { id: 5 }),
    ]);
  });

  it.each([Base, Dog])("leaks no column into $name", async (Class) => {
    await failure(db(), db().queryAll("select 1 as id, 9 as lives", Class), MappingError, "lives");
  });

  it("inherits the primary key", async () => {
    expect(await db().queryOne("select null::int as id, 9 as lives", optional(Cat))).toBeNull();
  });
});

describe("defineEntity", () => {
  class Plain {
    id!: bigint;
    name!: string;
    email!: string | null;
    rank!: number;
  }
  defineEntity(
    Plain,
    {
      id: { primaryKey: true, converter: t.bigint },
      name: {},
      email: { key: "address", nullable: true },
      rank: { default: 3 },
    },
    { strict: false },
  );

  it("records what the decorators do", async () => {
    const query = "select *, 'ann' as name, null as address from (values (1, 0), (null, 0)) v (id, skipped)";
    expect(await db().queryAll(query, optional(Plain))).toStrictEqual([
      instance(Plain, { id: 1n, name: "ann", email: null, rank: 3 }),
      null,
    ]);
  });

  it("extends a decorated class without changing it", async () => {
    class Parent {
      @PrimaryKey() id!: number;
    }
    class Child extends Parent {
      name!: string;
    }
    defineEntity(Child, { name: {} });
    expect(await db().queryOne("select 1 as id, 2 as id, 'b' as name", [Parent, Child])).toEqual([
      { id: 1 },
      { id: 2, name: "b" },
    ]);
  });
});
