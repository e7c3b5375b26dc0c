import { type Connection, type Database, type Subscription, t } from "rowsplit";
import { expectTypeOf, it } from "vitest";

declare const db: Database;
declare const connection: Connection;

it("listens only on a pool, with strings for payloads", () => {
  const listening = db.listen("a", (payload) => expectTypeOf(payload).toEqualTypeOf<string>());
  expectTypeOf(listening).toEqualTypeOf<Promise<Subscription>>();
  expectTypeOf(connection).not.toHaveProperty("listen");
  // @ts-expect-error a payload is a string
  void connection.notify("a", { id: 1 });
});

it("types the rows of queryEach in a block", () => {
  void db.pipeline((p) => p.queryEach("select 1", t.int, (n) => expectTypeOf(n).toEqualTypeOf<number>()));
});
