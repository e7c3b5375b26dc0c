import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { QueryError } from "rowsplit";
import { expect, it, onTestFinished } from "vitest";
import { useConnection } from "../support/connection.js";
import { failure } from "../support/failure.js";

const db = useConnection();
const channel = "rowsplit:query";

it("publishes each statement on the diagnostics channel", async () => {
  const events: unknown[] = [];
  const record = (event: unknown) => events.push(event);
  subscribe(channel, record);
  onTestFinished(() => void unsubscribe(channel, record));

  await db().scalar("select $1::int", [1]);
  await db().pipeline((p) => [p.exec("select 2"), p.exec("select 3")]);
  await db().script("select 4");
  const error = await failure(db(), db().exec("select 1 / 0"), QueryError);
  expect(events.slice(0, 5)).toMatchObject([
    { sql: "select $1::int" },
    { sql: "select 2" },
    { sql: "select 3" },
    { sql: "select 4" },
    { sql: "select 1 / 0", error },
  ]);
});
