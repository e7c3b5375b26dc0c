import { Socket, type SocketConstructorOpts } from "node:net";

const READ_SIZE = 64 * 1024;

type Reader = (chunk: Buffer) => void;

/** A socket that reads into one buffer of its own, which spares an allocation and a stream event for every read. */
export class DirectSocket extends Socket {
  #reader: Reader | undefined;

  constructor() {
    const buffer = Buffer.allocUnsafeSlow(READ_SIZE);
    const callback = (length: number): void => this.#deliver(buffer.subarray(0, length));
    super({ onread: { buffer, callback } } as SocketConstructorOpts);
  }

  /** From now on `reader` gets the chunks in place of `data` events. Each is valid only during the call. */
  readInto(reader: Reader): void {
    this.#reader = reader;
  }

  #deliver(chunk: Buffer): void {
    if (this.#reader) this.#reader(chunk);
    else this.emit("data", Buffer.from(chunk));
  }
}
