import { once } from "node:events";
import { type AddressInfo, createConnection, createServer, type Socket } from "node:net";
import { setImmediate } from "node:timers/promises";
import { parse } from "pg-connection-string";
import { type Connection, connect } from "rowsplit";
import { onTestFinished } from "vitest";

/** A loopback TCP proxy in front of the test server. */
export interface TcpProxy {
  readonly url: string;
  /** How often the client has spoken after the server did. */
  readonly roundTrips: number;
  /** Cuts replies into pieces of these sizes, in rotation. */
  chunkReplies(sizes: readonly number[]): void;
  /** Drops every connection without a goodbye. */
  sever(): void;
  close(): Promise<void>;
}

export async function startProxy(serverUrl: string): Promise<TcpProxy> {
  const sockets = new Set<Socket>();
  let sizes: readonly number[] = [];
  let pieces = 0;
  let roundTrips = 0;

  const listener = createServer({ noDelay: true }, (client) => {
    const server = dial(serverUrl);
    let serverSpokeLast = true;
    const hangUp = () => {
      client.destroy();
      server.destroy();
    };
    for (const socket of [client, server]) sockets.add(socket.on("error", hangUp));
    client.on("close", hangUp).on("data", (request) => {
      if (serverSpokeLast) roundTrips++;
      serverSpokeLast = false;
      server.write(request);
    });

    async function relayReplies(): Promise<void> {
      for await (const reply of server as AsyncIterable<Buffer>) {
        serverSpokeLast = true;
        for (let start = 0; start < reply.length; ) {
          const end = start + (sizes[pieces++ % sizes.length] ?? reply.length);
          client.write(reply.subarray(start, end));
          start = end;
          // The client shares this event loop, so one turn lets it read each piece on its own.
          await setImmediate();
        }
      }
      client.end();
    }
    relayReplies().catch(hangUp);
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");

  const url = new URL(serverUrl);
  url.hostname = "127.0.0.1";
  url.port = String((listener.address() as AddressInfo).port);
  url.searchParams.delete("host");
  url.searchParams.delete("port");

  function sever(): void {
    for (const socket of sockets) socket.destroy();
    sockets.clear();
  }

  return {
    url: url.href,
    get roundTrips() {
      return roundTrips;
    },
    chunkReplies(next) {
      sizes = next;
      pieces = 0;
    },
    sever,
    async close() {
      sever();
      await once(listener.close(), "close");
    },
  };
}

/** A connection through a proxy of its own. Both close when the test ends. */
export async function connectThroughProxy(serverUrl: string): Promise<{ db: Connection; proxy: TcpProxy }> {
  const proxy = await startProxy(serverUrl);
  onTestFinished(() => proxy.close());
  const db = await connect(proxy.url);
  onTestFinished(() => db.close());
  return { db, proxy };
}

function dial(serverUrl: string): Socket {
  const config = parse(serverUrl);
  const host = config.host || "localhost";
  const port = Number(config.port || 5432);
  return host.startsWith("/")
    ? createConnection(`${host}/.s.PGSQL.${port}`)
    : createConnection({ host, port, noDelay: true });
}
