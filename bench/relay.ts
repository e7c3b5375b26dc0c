import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import type { Clients } from "./clients.js";
import type { Contender } from "./workload.js";

const DESCRIBE = "D".charCodeAt(0);

/** Its counts are totals over all its clients. */
export interface Relay {
  url: string;
  /** How often a client spoke after the server did. */
  roundTrips: number;
  /** How many Describe messages the clients sent. */
  describes: number;
}

/** A loopback proxy that counts what its clients send, and can hold each reply back. */
export async function startRelay(clients: Clients, delayMs = 0): Promise<Relay> {
  const target = new URL(clients.url);
  const relay = { url: "", roundTrips: 0, describes: 0 };
  const listener = createServer({ noDelay: true }, (client) => {
    const server = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    const scan = messageScanner((type) => {
      if (type === DESCRIBE) relay.describes++;
    });
    let answered = true;
    function reply(bytes: Buffer): void {
      answered = true;
      client.write(bytes);
    }
    client.on("data", (bytes: Buffer) => {
      if (answered) relay.roundTrips++;
      answered = false;
      server.write(bytes);
      scan(bytes);
    });
    server.on("data", (bytes: Buffer) => (delayMs > 0 ? setTimeout(reply, delayMs, bytes) : reply(bytes)));
    client.on("error", () => {}).on("close", () => server.destroy());
    server.on("error", () => {}).on("close", () => client.destroy());
  });
  await once(clients.keep(listener, () => listener.close()).listen(0, "127.0.0.1"), "listening");
  relay.url = Object.assign(new URL(target), { port: (listener.address() as AddressInfo).port }).href;
  return relay;
}

/** A contender that notes how many round trips its last run made. */
export function counted(relay: Relay, library: string, variant: string, send: Contender["run"]): Contender {
  let roundTrips = 0;
  async function run(): Promise<unknown[]> {
    const before = relay.roundTrips;
    const results = await send();
    roundTrips = relay.roundTrips - before;
    return results;
  }
  return { library, variant, run, note: () => `${roundTrips} round trip(s)` };
}

/** Takes a client's bytes in any pieces, and tells the first byte of each whole message. */
function messageScanner(onMessage: (type: number) => void): (bytes: Buffer) => void {
  let unread: Buffer = Buffer.alloc(0);
  return (bytes) => {
    unread = Buffer.concat([unread, bytes]);
    while (unread.length >= 5) {
      // A start-up message has no type: it begins with its length, whose first byte is 0.
      const size = unread[0] === 0 ? unread.readInt32BE(0) : 1 + unread.readInt32BE(1);
      if (unread.length < size) return;
      onMessage(unread[0]!);
      unread = unread.subarray(size);
    }
  };
}
