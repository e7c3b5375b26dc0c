import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import type { PendingQuery } from "postgres";
import type { Clients } from "../clients.js";
import { t } from "../rowsplit.js";
import { type Contender, inLoops, times, type Workload } from "../workload.js";

const DELAY_MS = 2;
const QUERIES = 20;
const TEXT = "select $1::int";

/** A loopback proxy that holds each reply back, and counts how often a client speaks after the server did. */
async function startSlowProxy(clients: Clients): Promise<{ url: string; roundTrips: number }> {
  const target = new URL(clients.url);
  const proxy = { url: "", roundTrips: 0 };
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    let answered = true;
    client.on("data", (bytes) => {
      if (answered) proxy.roundTrips++;
      answered = false;
      server.write(bytes);
    });
    server.on("data", (bytes) =>
      setTimeout(() => {
        answered = true;
        client.write(bytes);
      }, DELAY_MS),
    );
    client.on("error", () => {}).on("close", () => server.destroy());
    server.on("error", () => {}).on("close", () => client.destroy());
  });
  await once(clients.keep(listener, () => listener.close()).listen(0, "127.0.0.1"), "listening");
  proxy.url = Object.assign(new URL(target), { port: (listener.address() as AddressInfo).port }).href;
  return proxy;
}

export const latency: Workload = {
  name: "latency",
  async job(clients, quick) {
    const proxy = await startSlowProxy(clients);
    const [db, postgres, pg] = [
      await clients.rowsplit(proxy.url),
      clients.postgres(1, proxy.url),
      await clients.pg(true, proxy.url),
    ];

    function counted(library: string, variant: string, send: () => Promise<unknown[]>): Contender {
      let roundTrips = 0;
      async function run(): Promise<unknown[]> {
        const before = proxy.roundTrips;
        const results = await send();
        roundTrips = proxy.roundTrips - before;
        return results;
      }
      return { library, variant, run, note: () => `${roundTrips} round trip(s)` };
    }

    return {
      title: `${QUERIES} queries behind a proxy that adds ${DELAY_MS} ms`,
      length: QUERIES,
      repeats: quick ? 1 : 20,
      contenders: [
        counted("rowsplit", "one block", () => db.pipeline((p) => times(QUERIES, (n) => p.scalar(TEXT, [n], t.int)))),
        counted("rowsplit", "serial", () => inLoops(QUERIES, 1, (n) => db.scalar(TEXT, [n], t.int))),
        counted("postgres.js", "one batch", async () => {
          const queries = times(QUERIES, (n) => postgres`select ${n}::int`.values()) as unknown as PendingQuery<
            unknown[][]
          >[];
          return (await postgres.batch(queries)).map((rows) => rows[0]![0]);
        }),
        counted("pg", "pipeline: true", () =>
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
