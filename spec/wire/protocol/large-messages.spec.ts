import { t } from "rowsplit";
import { expect, it } from "vitest";
import { useConnection } from "../../support/connection.js";
import { expectAnswers } from "../../support/failure.js";

const db = useConnection();
const size = 50_000_000;

it.each([
  ["one cell", 1],
  ["many rows", 50_000],
])("finishes a 50 MB result in %s with a 50 MB argument queued behind", { timeout: 120_000 }, async (_, count) => {
  const download = (bytes: number) =>
    db().queryAll("select repeat('x', $1) from generate_series(1, $2::int)", [bytes / count, count], t.string);
  const upload = (bytes: number) => db().scalar("select length($1::text)", ["y".repeat(bytes)], t.int);
  // Once both are prepared, both directions fill at the same time.
  await Promise.all([download(0), upload(0)]);

  const [rows, length] = await Promise.all([download(size), upload(size)]);
  const cell = "x".repeat(size / count);
  expect(rows.filter((row) => row === cell).length).toBe(count);
  expect(length).toBe(size);
  await expectAnswers(db());
});
