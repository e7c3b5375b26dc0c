import { once } from "node:events";
import { type AddressInfo, createConnection, createServer, type Socket } from "node:net";
import { HOST } from "../../fixtures/throwaway.js";
import type { Random } from "./random.js";

type Direction = "request" | "reply";

export interface CuttingProxy {
  readonly port: number;
  /** How many clients have not closed their side. */
  readonly clients: number;
  /** Ends the next connection that carries messages this way, partway through one of them. */
  cut(direction: Direction): Promise<void>;
  close(): Promise<void>;
}

/** A loopback proxy that knows where PostgreSQL's messages begin and end. */
export async function startCuttingProxy(serverPort: number, random: Random): Promise<CuttingProxy> {
  const clients = new Set<Socket>();
  let armed: { direction: Direction; done(): void } | undefined;

  function relay(from: Socket, to: Socket, direction: Direction): void {
    let unsent: Buffer = Buffer.alloc(0);
    // A client's first message has no type byte before its length.
    let lengthAt = direction === "request" ? 0 : 1;
    from.on("error", () => {}).on("close", () => to.end());
    from.on("data", (chunk: Buffer) => {
      if (to.writableEnded) return;
      unsent = Buffer.concat([unsent, chunk]);
      const messages: Buffer[] = [];
      while (unsent.length >= lengthAt + 4) {
        const size = lengthAt + unsent.readInt32BE(lengthAt);
        if (unsent.length < size) break;
        messages.push(unsent.subarray(0, size));
        unsent = unsent.subarray(size);
        lengthAt = 1;
      }
      if (armed?.direction !== direction || messages.length === 0) {
        to.write(Buffer.concat(messages));
        return;
      }
      const index = random(messages.length);
      const victim = messages[index]!;
      to.end(Buffer.concat([...messages.slice(0, index), victim.subarray(0, 1 + random(victim.length - 1))]));
      if (random(2) === 0) from.end();
      else from.resetAndDestroy();
      armed.done();
      armed = undefined;
    });
  }

  const listener = createServer({ noDelay: true }, (client) => {
    const server = createConnection({ host: HOST, port: serverPort, noDelay: true });
    clients.add(client.on("close", () => clients.delete(client)));
    relay(client, server, "request");
    relay(server, client, "reply");
  });
  await once(listener.listen(0, HOST), "listening");

  return {
    port: (listener.address() as AddressInfo).port,
    get clients() {
      return clients.size;
    },
    cut: (direction) =>
      new Promise((done) => {
        armed = { direction, done };
      }),
    async close() {
      for (const client of clients) client.destroy();
      await once(listener.close(), "close");
    },
  };
}
