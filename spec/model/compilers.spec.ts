import { cp, mkdir, readFile, writeFile } from "node:fs/promises";
import { expect, it } from "vitest";
import { useBuiltPackage } from "../support/built-package.js";
import { useDatabase } from "../support/database.js";
import { shopSchema } from "./shop/schema.js";

const built = useBuiltPackage();
const database = useDatabase(shopSchema);

async function compile(folder: string, files: Record<string, string>, options: object = {}): Promise<void> {
  const compilerOptions = {
    strict: true,
    target: "es2022",
    module: "nodenext",
    types: ["node"],
    lib: ["esnext"],
    skipLibCheck: true,
    ...options,
  };
  await mkdir(built.path(folder), { recursive: true });
  for (const [name, text] of Object.entries({ ...files, "tsconfig.json": JSON.stringify({ compilerOptions }) })) {
    await writeFile(built.path(`${folder}/${name}`), text);
  }
  await built.tsc("-p", folder);
}

it("gives the same compile errors with standard decorators", async () => {
  await cp(new URL("shop", import.meta.url), built.path("standard/shop"), {
    recursive: true,
    filter: (path) => !path.endsWith("index.ts"),
  });
  await cp(new URL("model.spec-d.ts", import.meta.url), built.path("standard/types.ts"));
  await expect(compile("standard", {}, { noEmit: true })).resolves.toBeUndefined();
});

it.each([
  ["standard", {}],
  ["legacy", { experimentalDecorators: true, emitDecoratorMetadata: true }],
])("runs models in two files that import each other, with %s decorators", async (dialect, options) => {
  const imports =
    'import { Column, PrimaryKey } from "rowsplit"; import { BelongsTo, HasMany, type Relation, Table } from "rowsplit/model";';
  const main = (
    first: string,
  ) => `import "./${first}.js"; import { open } from "rowsplit"; import { from } from "rowsplit/model"; import { User } from "./user.js";
    const user = await from(User).preload("orders", (orders) => orders.preload("buyer")).last(open(process.argv[2]));
    const first = await from(User).preload("orders", (orders) => orders.preload("buyer")).first(open(process.argv[2]));
    console.log(JSON.stringify([user.orders, first.orders.map((order) => order.buyer.id)]));`;
  const files = {
    "user.ts": `${imports} import { Order } from "./order.js";
      @Table() export class User { @PrimaryKey() id!: number; @HasMany(() => Order) orders?: Order[]; }`,
    "order.ts": `${imports} import { User } from "./user.js";
      @Table() export class Order { @PrimaryKey() id!: number; @Column() buyerId!: number; @BelongsTo(() => User) buyer?: Relation<User>; }`,
    "user-first.ts": main("user"),
    "order-first.ts": main("order"),
  };
  await compile(`cycle-${dialect}`, files, options);
  for (const entry of ["user-first", "order-first"]) {
    expect(await built.node(`cycle-${dialect}/${entry}.js`, database.url)).toBe("[[],[1,1,1]]\n");
  }
});

it("type-checks 50 related models, with nested preloads on each", async () => {
  const at = (i: number) => `M${i % 50}`;
  const columns = Array.from({ length: 10 }, (_, i) => `@Column() text${i}!: string;`).join("\n");
  const models = Array.from(
    { length: 50 },
    (_, i) => `
    @Table() class ${at(i)} extends Model {
      ${columns}
      @Column() parentId!: number;
      @BelongsTo(() => ${at(i + 1)}) parent?: ${at(i + 1)};
      @HasMany(() => ${at(i + 49)}) children?: ${at(i + 49)}[];
      @HasMany(() => ${at(i + 7)}) others?: ${at(i + 7)}[];
    }
    export async function use${i}(db: Session): Promise<string> {
      const row = await from(${at(i)}).where((m) => m.text1.like("a")).innerJoin("others").preload("parent")
        .preload("children", (q) => q.preload("others", (r) => r.orderBy("text2").preload("parent"))).first(db);
      // @ts-expect-error: not preloaded
      row.parent.parent.id;
      return (await update(db, row, { text3: row.children[0].others[0].parent.text4 })).text5;
    }`,
  );
  const imports =
    'import { Column, type Session } from "rowsplit"; import { BelongsTo, from, HasMany, Model, Table, update } from "rowsplit/model";';
  await expect(compile("fifty", { "models.ts": imports + models.join("") }, { noEmit: true })).resolves.toBeUndefined();
});

it("lets a project that emits declarations export what it infers", async () => {
  const source = await readFile(new URL("exported-values.ts", import.meta.url), "utf8");
  await compile("declared", { "values.ts": source }, { declaration: true });
  // A path into the package would not be portable, and is an error where the package is installed.
  expect(await readFile(built.path("declared/values.d.ts"), "utf8")).not.toContain("/dist/");
});

it("loads none of the model layer for rowsplit alone", async () => {
  const hook = `export function load(url, context, next) { if (url.includes("/dist/model/")) throw new Error("loaded " + url); return next(url, context); }`;
  const run = (entry: string) =>
    built.node(
      "--input-type=module",
      "-e",
      `(await import("node:module")).register(${JSON.stringify(`data:text/javascript,${hook}`)}); await import("${entry}");`,
    );
  await expect(run("rowsplit")).resolves.toBe("");
  await expect(run("rowsplit/model")).rejects.toThrow("loaded file:");
});
