import { ArgumentError, QueryError, t } from "rowsplit";
import { expect, it } from "vitest";
import { failure } from "../../support/failure.js";
import { useRig } from "../pool/support.js";

const rig = useRig();

it("calls the function of queryEach only once the block is confirmed", async () => {
  const db = rig.open();
  const seen: unknown[] = [];
  const note = async (n: number) => seen.push([n, await rig.table.stored()]);
  const run = (last: string) =>
    db.pipeline(({ queryEach, exec }) => [
      queryEach("select generate_series(1, $1::int)", [2], t.int, note),
      exec(last),
    ]);
  await failure(db, run("select 1 / 0"), QueryError);
  expect(seen).toEqual([]);
  expect(await run(`insert into ${rig.table.name} values (7)`)).toEqual([undefined, { rowsAffected: 1 }]);
  expect(seen).toEqual([1, 2].map((n) => [n, [7]]));
  const withoutFunction = db.pipeline((p) => p.queryEach("select 1", t.int, undefined as never));
  await failure(db, withoutFunction, ArgumentError, "takes a function");
});
