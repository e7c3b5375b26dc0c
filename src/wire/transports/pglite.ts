import { MessageWriter } from "../protocol/message-writer.js";
import type { Transport, TransportListener } from "../protocol/transport.js";

export interface PgliteEngine {
  execProtocolRaw(message: Uint8Array): Promise<Uint8Array>;
}

/** The one session of a PGlite engine, which outlives this transport. */
export class PgliteTransport implements Transport {
  readonly #engine: PgliteEngine;
  #listener: TransportListener | undefined;
  #work: Promise<void> = Promise.resolve();

  constructor(engine: PgliteEngine) {
    this.#engine = engine;
  }

  listen(listener: TransportListener): void {
    this.#listener = listener;
  }

  write(bytes: Uint8Array): void {
    this.#work = this.#work
      .then(async () => this.#listener?.data(await this.#engine.execProtocolRaw(bytes)))
      .catch((cause: unknown) => this.#listener?.closed(cause));
  }

  async close(): Promise<void> {
    this.destroy();
  }

  destroy(): void {
    this.#listener = undefined;
  }

  /** Does what the end of a connection would: what is not committed is undone, and the session's state is dropped. */
  async reset(): Promise<void> {
    await this.#work;
    const out = new MessageWriter();
    // A block that was cut short must fail, or the Sync would commit its first half.
    out.execute("rowsplit: the connection was closed", 0);
    out.sync();
    out.query("rollback");
    out.query("discard all");
    await this.#engine.execProtocolRaw(out.take());
  }
}
