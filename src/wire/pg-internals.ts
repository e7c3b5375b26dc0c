// The one file that touches pg's internals: the socket, the backend key and the Submittable protocol.
import { connect, type Socket } from "node:net";
import { serialize } from "pg-protocol";

/** A connected `pg.Client`, of this package's copy of pg or of the application's. */
export interface PgClient {
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
  readonly connection: { readonly stream: Socket };
  readonly pipeline?: boolean;
  query(submittable: object): unknown;
}

/** False for `pg-native`, which has no socket, and for `pipeline: true`, where a query never has it to itself. */
export function hasTurns(client: Partial<PgClient>): client is PgClient {
  return (
    typeof client.query === "function" && typeof client.connection?.stream?.write === "function" && !client.pipeline
  );
}

export function socketOf(client: PgClient): Socket {
  return client.connection.stream;
}

/**
 * Queues a turn with the client's socket. From `begin` until it is shown a ReadyForQuery, pg writes nothing; `end` must
 * be called before that. `lost` is called if the connection fails first.
 */
export function takeTurn(client: PgClient, begin: (end: () => void) => void, lost: (cause: unknown) => void): void {
  const turn = {
    /** Set by pg, to stop the timer of its `query_timeout`. */
    callback: undefined as (() => void) | undefined,
    submit: () => begin(() => turn.callback?.()),
    handleError: lost,
    handleReadyForQuery() {},
  };
  client.query(turn);
}

/** Resolves when the server closes the cancel connection, which it does only after it has signalled the backend. */
export function sendCancel(client: PgClient): Promise<void> {
  const { host, port, processID, secretKey } = client;
  const session = socketOf(client);
  return new Promise((resolve, reject) => {
    // The session's own address, as a name may resolve to several servers.
    const socket = host.startsWith("/")
      ? connect(`${host}/.s.PGSQL.${port}`)
      : connect(port, session.remoteAddress ?? host);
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
