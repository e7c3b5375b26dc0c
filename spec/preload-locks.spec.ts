import { connect, sql, t } from "rowsplit";
import { from } from "rowsplit/model";
import { expect, it, vi } from "vitest";
import { User } from "./model/shop/index.js";
import { shopSchema } from "./model/shop/schema.js";
import { useDatabase } from "./support/database.js";

// Not in spec/model, which also runs on shards, where another server holds the locks.

const shared = useDatabase(shopSchema);
const users = from(User);

it.each([
  ["forUpdate()", 3, users.forUpdate()],
  ["its SQL", 4, users.where(sql`id in (select id from users where id = 4 for share)`)],
])("preloads what was written by the holder of a lock that it waited for, by %s", async (_, id, locking) => {
  await using reader = await connect(shared.url);
  await using writer = await connect(shared.url);
  await using holder = await writer.beginTransaction();
  await holder.exec("update users set age = 1 where id = $1", [id]);
  await holder.exec("insert into profiles values ($1, $1, 'new')", [id]);
  const reading = locking.preload("profile").find(reader, id);
  const waiting = "select count(*) from pg_locks where not granted and pg_backend_pid() = any(pg_blocking_pids(pid))";
  await vi.waitFor(async () => expect(await holder.scalar(waiting, t.int)).toBe(1), { timeout: 10_000 });
  await holder.commit();
  expect((await reading).profile?.bio).toBe("new");
});
