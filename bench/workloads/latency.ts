import type { PendingQuery } from "postgres";
import { counted, startRelay } from "../relay.js";
import { t } from "../rowsplit.js";
import { inLoops, times, type Workload } from "../workload.js";

const DELAY_MS = 2;
const QUERIES = 20;
const TEXT = "select $1::int";

export const latency: Workload = {
  name: "latency",
  async job(clients, quick) {
    const proxy = await startRelay(clients, DELAY_MS);
    const [db, postgres, pg] = [
      await clients.rowsplit(proxy.url),
      clients.postgres(1, proxy.url),
      await clients.pg(true, proxy.url),
    ];

    return {
      title: `${QUERIES} queries behind a proxy that adds ${DELAY_MS} ms`,
      length: QUERIES,
      repeats: quick ? 1 : 10,
      contenders: [
        counted(proxy, "rowsplit", "one block", () =>
          db.pipeline((p) => times(QUERIES, (n) => p.scalar(TEXT, [n], t.int))),
        ),
        counted(proxy, "rowsplit", "serial", () => inLoops(QUERIES, 1, (n) => db.scalar(TEXT, [n], t.int))),
        counted(proxy, "postgres.js", "one batch", async () => {
          const queries = times(QUERIES, (n) => postgres`select ${n}::int`.values()) as unknown as PendingQuery<
            unknown[][]
          >[];
          return (await postgres.batch(queries)).map((rows) => rows[0]![0]);
        }),
        counted(proxy, "pg", "pipeline: true", () =>
          inLoops(
            QUERIES,
            QUERIES,
            async (n) => (await pg.query({ name: "n", text: TEXT, values: [n], rowMode: "array" })).rows[0]![0],
          ),
        ),
      ],
    };
  },
};
