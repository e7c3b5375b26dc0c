import { deepStrictEqual, rejects } from "node:assert";
import { createRequire } from "node:module";
import pg from "pg";
import * as core from "rowsplit";
import * as model from "rowsplit/model";
import run from "./plain.cjs";

const { CancelledError, t, wrap } = core;
deepStrictEqual(createRequire(import.meta.url)("pg/package.json").version, process.argv[2]);
pg.types.setTypeParser(pg.types.builtins.INT4, (text) => `pg read ${text}`);
const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 1 });
await run({ ...core, ...model }, undefined, wrap(pool));
await rejects(
  wrap(pool)
    .with({ signal: AbortSignal.timeout(100) })
    .exec("select pg_sleep(60)"),
  CancelledError,
);

const client = await pool.connect();
await client.query("begin; insert into groups values (20, 'guests')");
deepStrictEqual(await wrap(client).scalar("select max(id) from groups", t.int), 20);
await client.query("rollback");
deepStrictEqual((await client.query("select max(id) from groups")).rows, [{ max: "pg read 10" }]);
client.release();
await pool.end();
