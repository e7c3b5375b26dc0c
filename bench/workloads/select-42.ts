import type { PendingQuery } from "postgres";
import { t } from "../rowsplit.js";
import { type Contender, times, type Workload } from "../workload.js";

const TEXT = "select 42";
const PG_QUERY = { name: "select-42", text: TEXT, rowMode: "array" } as const;

/** Each library runs at every size, and is judged by its best. */
const BLOCK_SIZES = [100, 1_000, 10_000];
const CONCURRENT_CALLS = 1_000;

export const select42: Workload = {
  name: "select-42",
  async job(clients, quick) {
    const [rowsplit, postgres] = [await clients.rowsplit(), clients.postgres()];
    const [pg, pgPipelined] = [await clients.pg(), await clients.pg(true)];
    const length = quick ? 1_000 : 100_000;

    /** Sends one query at a time. */
    function serial<R>(library: string, send: () => PromiseLike<R>, read: (result: R) => unknown): Contender {
      async function run() {
        const answers: unknown[] = [];
        while (answers.length < length) answers.push(read(await send()));
        return answers;
      }
      return { library, variant: "serial", run };
    }

    /** Sends `size` queries at a time. */
    function grouped<R>(
      library: string,
      how: string,
      size: number,
      send: (count: number) => PromiseLike<R[]>,
      read: (result: R) => unknown,
    ): Contender {
      async function run() {
        const answers: unknown[] = [];
        while (answers.length < length) {
          for (const result of await send(Math.min(size, length - answers.length))) answers.push(read(result));
        }
        return answers;
      }
      return { library, variant: `${how} of ${size.toLocaleString("en")}`, run };
    }

    const viaRowsplit = () => rowsplit.scalar(TEXT, t.int);
    const viaPostgres = () => postgres`select 42`.values();
    const viaPgPipeline = () => pgPipelined.query(PG_QUERY);
    const block = (count: number) => rowsplit.pipeline((p) => times(count, () => p.scalar(TEXT, t.int)));
    // batch() runs values() queries, though its declared type leaves them out.
    const batch = (count: number) =>
      postgres.batch(times(count, viaPostgres) as unknown as PendingQuery<unknown[][]>[]);

    return {
      title: `${length.toLocaleString("en")} times "${TEXT}" in blocks`,
      length,
      repeats: 1,
      contenders: [
        serial("rowsplit", viaRowsplit, itself),
        grouped("rowsplit", "Promise.all", CONCURRENT_CALLS, concurrently(viaRowsplit), itself),
        ...BLOCK_SIZES.map((size) => grouped("rowsplit", "blocks", size, block, itself)),
        serial("postgres.js", viaPostgres, firstCell),
        grouped("postgres.js", "Promise.all", CONCURRENT_CALLS, concurrently(viaPostgres), firstCell),
        ...BLOCK_SIZES.map((size) => grouped("postgres.js", "batches", size, batch, firstCell)),
        serial("pg", () => pg.query(PG_QUERY), firstPgCell),
        ...BLOCK_SIZES.map((size) =>
          grouped("pg", "pipeline: true, Promise.all", size, concurrently(viaPgPipeline), firstPgCell),
        ),
      ],
    };
  },
};

const itself = (answer: number) => answer;
const firstCell = (rows: unknown[][]) => rows[0]![0];
const firstPgCell = ({ rows }: { rows: unknown[][] }) => firstCell(rows);

function concurrently<R>(send: () => PromiseLike<R>): (count: number) => Promise<R[]> {
  return (count) => Promise.all(times(count, send));
}
