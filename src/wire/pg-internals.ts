// The one file that touches pg's internals: the socket, the backend key and the Submittable protocol.
import type { Socket } from "node:net";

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
