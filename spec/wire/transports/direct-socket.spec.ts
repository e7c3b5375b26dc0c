import { t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnectionTo } from "../../support/connection.js";
import { useDatabase } from "../../support/database.js";

const db = useConnectionTo(useDatabase());

it("keeps what was read whole when later replies reuse the read buffer", async () => {
  const bytes = await db().scalar("select 'first'::bytea", t.bytes);
  const arrays = await db().scalar("select array['second'::bytea]", t.array(t.bytes));
  const unread = await db().query("select 'third'::text");
  await db().scalar("select repeat('x', 200000)", t.string);
  expect([bytes, arrays, unread.scalar()]).toEqual([Buffer.from("first"), [Buffer.from("second")], "third"]);
});
