import type { PendingQuery } from "postgres";
import { t } from "../rowsplit.js";
import { type Contender, times, type Workload } from "../workload.js";

const TEXT = "select 42";
const PG_QUERY = { name: "select-42", text: TEXT, rowMode: "array" } as const;

/** For each library, the numbers of queries that it sends at a time. It is judged by its best. */
type Sizes = Readonly<Record<"rowsplit" | "postgres" | "pg", readonly number[]>>;

export const select42InThousands = inBlocks("select-42-1k", "blocks of 1,000", {
  rowsplit: [1_000],
  postgres: [1_000],
  pg: [],
});

export const select42: Workload = {
  ...inBlocks("select-42-best", "blocks of the best size", {
    rowsplit: [1_000, 10_000],
    postgres: [100, 1_000, 10_000],
    pg: [100],
  }),
  withPeak: true,
};

function inBlocks(name: string, how: string, sizes: Sizes): Workload {
  return {
    name,
    async job(clients, quick) {
      const [rowsplit, postgres, pg] = [await clients.rowsplit(), clients.postgres(), await clients.pg(true)];
      const length = quick ? 1_000 : 50_000;

      /** Sends `size` queries at a time. */
      function grouped<R>(
        library: string,
        manner: string,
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
        return { library, variant: `${manner} of ${size.toLocaleString("en")}`, run };
      }

      const viaPostgres = () => postgres`select 42`.values();
      const pipelined = (count: number) => Promise.all(times(count, () => pg.query(PG_QUERY)));
      const block = (count: number) => rowsplit.pipeline((p) => times(count, () => p.scalar(TEXT, t.int)));
      // batch() runs values() queries, though its declared type leaves them out.
      const batch = (count: number) =>
        postgres.batch(times(count, viaPostgres) as unknown as PendingQuery<unknown[][]>[]);

      return {
        title: `${length.toLocaleString("en")} times "${TEXT}" in ${how}`,
        length,
        repeats: 1,
        contenders: [
          ...sizes.rowsplit.map((size) => grouped("rowsplit", "blocks", size, block, itself)),
          ...sizes.postgres.map((size) => grouped("postgres.js", "batches", size, batch, firstCell)),
          ...sizes.pg.map((size) => grouped("pg", "pipeline: true, Promise.all", size, pipelined, firstPgCell)),
        ],
      };
    },
  };
}

const itself = (answer: number) => answer;
const firstCell = (rows: unknown[][]) => rows[0]![0];
const firstPgCell = ({ rows }: { rows: unknown[][] }) => firstCell(rows);
