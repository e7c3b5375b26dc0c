// The one file that touches pg's internals: the socket, the backend key and the Submittable protocol.
import { connect as connectSocket, type Socket } from "node:net";
import pg from "pg";
import { serialize } from "pg-protocol";
import type { Transport, TransportListener } from "./transport.js";

interface ClientInternals {
  readonly processID: number;
  readonly secretKey: number;
  readonly connection: { readonly stream: Socket };
}

/** Connects and authenticates with `pg`, then takes its socket over. */
export async function connectWithPg(config: pg.ClientConfig): Promise<Transport> {
  const client = new pg.Client(config);
  // The socket reports its own errors to us; pg repeats them here, where an unheard one would crash the process.
  client.on("error", () => {});
  try {
    await client.connect();
    return new PgTransport(client, await borrowSocket(client));
  } catch (error) {
    (client as unknown as ClientInternals).connection.stream.destroy();
    throw error;
  }
}

/** Waits for its turn in the client's queue. Until it sees a ReadyForQuery, pg then leaves the socket alone. */
function borrowSocket(client: pg.Client): Promise<Socket> {
  return new Promise((resolve, reject) => {
    client.query({ submit: (connection: pg.Connection) => resolve(connection.stream as Socket), handleError: reject });
  });
}

class PgTransport implements Transport {
  readonly #client: pg.Client;
  readonly #socket: Socket;

  constructor(client: pg.Client, socket: Socket) {
    this.#client = client;
    this.#socket = socket;
  }

  listen(listener: TransportListener): void {
    const socket = this.#socket;
    socket.removeAllListeners("data");
    socket.on("data", (chunk: Buffer) => listener.data(chunk));
    socket.on("error", (error) => listener.closed(error));
    socket.on("end", () => listener.closed());
    socket.on("close", () => listener.closed());
    if (socket.destroyed) process.nextTick(() => listener.closed());
  }

  write(bytes: Uint8Array): void {
    this.#socket.write(bytes);
  }

  close(): Promise<void> {
    const socket = this.#socket;
    if (socket.destroyed) return Promise.resolve();
    this.setActive(true);
    // A server that is unreachable never closes its side.
    const giveUp = setTimeout(() => socket.destroy(), 1000);
    socket.end(serialize.end());
    return new Promise((resolve) => socket.once("close", () => resolve(clearTimeout(giveUp))));
  }

  destroy(): void {
    this.#socket.destroy();
  }

  setActive(active: boolean): void {
    // A stream from the `stream` option may lack these.
    if (active) this.#socket.ref?.();
    else this.#socket.unref?.();
  }

  cancel(): Promise<void> {
    return sendCancel(this.#client, this.#socket);
  }
}

/** The server closes the cancel connection only after it has signalled the backend. */
function sendCancel(client: pg.Client, session: Socket): Promise<void> {
  const { processID, secretKey } = client as unknown as ClientInternals;
  const { host, port } = client;
  return new Promise((resolve, reject) => {
    // The session's own address, as a name may resolve to several servers.
    const socket = host.startsWith("/")
      ? connectSocket(`${host}/.s.PGSQL.${port}`)
      : connectSocket(port, session.remoteAddress ?? host);
    const stop = (): void => void socket.destroy();
    session.once("close", stop);
    socket.on("error", reject);
    socket.on("close", () => {
      session.off("close", stop);
      resolve();
    });
    socket.resume().write(serialize.cancel(processID, secretKey));
  });
}
