import type { Duplex } from "node:stream";

/** Resolves when a socket takes more, or is closed. Undefined if it has room now. */
export function drained(socket: Duplex): Promise<void> | undefined {
  if (!socket.writableNeedDrain) return undefined;
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off("drain", done).off("close", done);
      resolve();
    };
    socket.on("drain", done).on("close", done);
  });
}

export function setReading(socket: Duplex, isReading: boolean): void {
  if (isReading) socket.resume();
  else socket.pause();
}
