import type { Socket } from "node:net";
import { Framer } from "./framer.js";
import { type PgClient, socketOf, takeTurn } from "./pg-internals.js";
import { Backend, HEADER_LENGTH, Status } from "./protocol.js";
import { sendCancel } from "./send-cancel.js";
import type { Transport, TransportListener } from "./transport.js";

type DataListener = (chunk: Buffer) => void;

/** The length field and the status. */
const READY_LENGTH = 5;

/** What the server may send at any time, and the client's owner may be listening for. */
const UNSOLICITED: ReadonlySet<number | undefined> = new Set([
  Backend.notice,
  Backend.notification,
  Backend.parameterStatus,
]);

/** The socket of someone else's `pg` client. It is taken for one turn in that client's queue, and then given back. */
export class BorrowedTransport implements Transport {
  readonly #client: PgClient;
  readonly #framer = new Framer({ message: (buffer, start, end) => this.#observe(buffer, start, end) });
  #listener: TransportListener | undefined;
  /** What was written while waiting for the turn. */
  readonly #unsent: Uint8Array[] = [];
  #turn: { readonly socket: Socket; readonly theirs: DataListener[]; readonly end: () => void } | undefined;
  readonly #forOwner: Buffer[] = [];
  #wanted = false;
  #status: number = Status.idle;

  constructor(client: PgClient) {
    this.#client = client;
  }

  listen(listener: TransportListener): void {
    this.#listener = listener;
  }

  /** Ends the turn as soon as no message is half read. */
  giveBack(): void {
    this.#wanted = false;
    // Not at once: this is called from within a chunk, whose rest is still to be read.
    queueMicrotask(() => this.#endTurnIfDone());
  }

  write(bytes: Uint8Array): void {
    this.#wanted = true;
    if (this.#turn) this.#turn.socket.write(bytes);
    else if (this.#unsent.push(bytes) === 1) takeTurn(this.#client, (end) => this.#begin(end), this.#onLost);
  }

  async close(): Promise<void> {}

  destroy(): void {
    this.#unsent.length = 0;
    socketOf(this.#client).destroy();
  }

  /** Before the turn has come, the running statement is the owner's. */
  async cancel(): Promise<void> {
    if (this.#turn) await sendCancel(this.#client);
  }

  #begin(end: () => void): void {
    const socket = socketOf(this.#client);
    this.#turn = { socket, theirs: socket.listeners("data") as DataListener[], end };
    socket.removeAllListeners("data").on("data", this.#onData);
    for (const bytes of this.#unsent.splice(0)) socket.write(bytes);
  }

  readonly #onLost = (cause: unknown): void => this.#listener?.closed(cause);

  readonly #onData = (chunk: Buffer): void => {
    this.#listener?.data(chunk);
    try {
      this.#framer.push(chunk);
    } catch (cause) {
      this.#onLost(cause);
    }
    if (this.#forOwner.length > 0) this.#tellOwner(this.#turn!.theirs, Buffer.concat(this.#forOwner.splice(0)));
    this.#endTurnIfDone();
  };

  #observe(buffer: Buffer, start: number, end: number): void {
    if (buffer[start] === Backend.readyForQuery) this.#status = buffer[start + HEADER_LENGTH]!;
    else if (UNSOLICITED.has(buffer[start])) this.#forOwner.push(Buffer.from(buffer.subarray(start, end)));
  }

  #endTurnIfDone(): void {
    const turn = this.#turn;
    if (!turn || this.#wanted || !this.#framer.isBetweenMessages || turn.socket.destroyed) return;
    this.#turn = undefined;
    turn.socket.off("data", this.#onData);
    for (const listener of turn.theirs) turn.socket.on("data", listener);
    turn.end();
    // This is what tells pg the transaction's state, and lets it go on with its queue.
    this.#tellOwner(turn.theirs, Buffer.of(Backend.readyForQuery, 0, 0, 0, READY_LENGTH, this.#status));
  }

  #tellOwner(listeners: readonly DataListener[], bytes: Buffer): void {
    for (const listener of listeners) listener(bytes);
  }
}
