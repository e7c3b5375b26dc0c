import type { Client, Pool } from "pg";
import type { Sql } from "postgres";
import { Group, JOIN, peopleSchema, toUserAndGroup, User } from "../people.js";
import { optional, type Session } from "../rowsplit.js";
import { type Contender, inLoops, type Job, type Workload } from "../workload.js";

const TEXT = `${JOIN} where u.id = $1`;
const USERS = 10_000;
const POOL_SIZE = 10;

function job(title: string, length: number, callers: number, db: Session, postgres: Sql, pg: Client | Pool): Job {
  const contender = (library: string, variant: string, find: (id: number) => Promise<unknown>): Contender => ({
    library,
    variant,
    run: () => inLoops(length, callers, (index) => find((index % USERS) + 1)),
  });
  return {
    title: `${length.toLocaleString("en")} one-row joins, ${title}`,
    schema: peopleSchema(USERS),
    length,
    repeats: 1,
    contenders: [
      contender("rowsplit", "queryOne", (id) => db.queryOne(TEXT, [id], [User, optional(Group)])),
      contender("postgres.js", "values", async (id) => {
        const rows =
          await postgres`select u.*, g.* from users u left join groups g on g.id = u.group_id where u.id = ${id}`.values();
        return toUserAndGroup(rows[0]!);
      }),
      contender("pg", "array rows", async (id) => {
        const { rows } = await pg.query({ name: "one", text: TEXT, values: [id], rowMode: "array" });
        return toUserAndGroup(rows[0]!);
      }),
    ],
  };
}

export const oneRowSerial: Workload = {
  name: "one-row-serial",
  job: async (clients, quick) =>
    job("one after another", quick ? 100 : 3000, 1, await clients.rowsplit(), clients.postgres(), await clients.pg()),
};

export const oneRowOverTls: Workload = { ...oneRowSerial, name: "one-row-tls", overTls: true };

export const oneRowPooled: Workload = {
  name: "one-row-pool",
  withPeak: true,
  job: (clients, quick) =>
    job(
      `64 callers on a pool of ${POOL_SIZE}`,
      quick ? 200 : 10_000,
      64,
      clients.rowsplitPool(POOL_SIZE),
      clients.postgres(POOL_SIZE),
      clients.pgPool(POOL_SIZE),
    ),
};

/** No statement's text comes twice, so nothing that a library remembers about one is of use. */
export const firstUse: Workload = {
  name: "first-use",
  withPeak: true,
  async job(clients, quick) {
    const length = quick ? 100 : 1500;
    const [db, postgres, pg] = [await clients.rowsplit(), clients.postgres(), await clients.pg()];
    let made = 0;
    const contender = (
      library: string,
      variant: string,
      find: (text: string, id: number) => Promise<unknown>,
    ): Contender => ({
      library,
      variant,
      run: () => inLoops(length, 1, (index) => find(`${TEXT} -- ${made++}`, index + 1)),
    });
    return {
      title: `${length.toLocaleString("en")} one-row joins, each a new statement`,
      schema: peopleSchema(USERS),
      length,
      repeats: 1,
      contenders: [
        contender("rowsplit", "queryOne", (text, id) => db.queryOne(text, [id], [User, optional(Group)])),
        contender("postgres.js", "unsafe, values", async (text, id) =>
          toUserAndGroup((await postgres.unsafe(text, [id]).values())[0]!),
        ),
        contender("pg", "unnamed, array rows", async (text, id) =>
          toUserAndGroup((await pg.query({ text, values: [id], rowMode: "array" })).rows[0]!),
        ),
      ],
    };
  },
};
