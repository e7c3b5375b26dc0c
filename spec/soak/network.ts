import { once } from "node:events";
import { type AddressInfo, createConnection, createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { HOST } from "../../fixtures/throwaway.js";
import type { Random } from "./random.js";

type Direction = "request" | "reply";

/** Whose connection it is: the pool without time limits, the pool with them, or the listener. */
export type Party = "untimed" | "timed" | "listener";

interface Link {
  readonly party: Party;
  readonly client: Socket;
  readonly server: Socket;
  closedByClient: boolean;
  lost: boolean;
}

/** A fault that waits for traffic. `strike` gets the whole messages that have arrived, in place of their receiver. */
interface Trap {
  readonly direction: Direction;
  readonly party: Party | undefined;
  strike(link: Link, from: Socket, to: Socket, messages: Buffer[]): void;
}

/** Loopback proxies that know where PostgreSQL's messages begin and end. */
export class Network {
  /** How many sockets each party has opened. */
  readonly opened: Record<Party, number> = { untimed: 0, timed: 0, listener: 0 };
  readonly #random: Random;
  readonly #listeners: Server[] = [];
  readonly #links = new Set<Link>();
  #trap: Trap | undefined;
  /** What is to happen once a silence ends. */
  #held: (() => void)[] | undefined;

  constructor(random: Random) {
    this.#random = random;
  }

  /** Gives a port that leads to `serverPort`. */
  async route(party: Party, serverPort: number): Promise<number> {
    const options = { noDelay: true, allowHalfOpen: true };
    const listener = createServer(options, (client) => {
      const server = createConnection({ ...options, host: HOST, port: serverPort });
      const link: Link = { party, client, server, closedByClient: false, lost: false };
      this.#links.add(link);
      this.opened[party]++;
      client.on("end", () => (link.closedByClient = true)).on("close", () => this.#links.delete(link));
      this.#relay(link, client, server, "request");
      this.#relay(link, server, client, "reply");
    });
    this.#listeners.push(listener);
    await once(listener.listen(0, HOST), "listening");
    return (listener.address() as AddressInfo).port;
  }

  /** How many sockets the party has not closed. */
  sockets(party: Party): number {
    return [...this.#links].filter((link) => link.party === party && !link.closedByClient).length;
  }

  /** Ends the next connection that carries messages this way, partway through one of them. */
  cut(direction: Direction, party?: Party): Promise<void> {
    return this.#arm(direction, party, (_link, from, to, messages) => {
      to.end(this.#truncate(messages));
      if (this.#random(2) === 0) from.end();
      else from.resetAndDestroy();
    });
  }

  /** As `cut`, but the client never hears anything again, not even an answer to its close. The server soon gives up. */
  lose(direction: Direction, party: Party): Promise<void> {
    return this.#arm(direction, party, (link, _from, to, messages) => {
      to.write(this.#truncate(messages));
      link.lost = true;
      setTimeout(() => link.server.destroy(), this.#random(200));
    });
  }

  /** Carries nothing for a while, on old connections or new, and then delivers it all late. */
  async silence(ms: number): Promise<void> {
    const held: (() => void)[] = [];
    this.#held = held;
    await sleep(ms);
    this.#held = undefined;
    for (const deliver of held) deliver();
  }

  async close(): Promise<void> {
    for (const { client, server } of this.#links) for (const socket of [client, server]) socket.destroy();
    await Promise.all(this.#listeners.map((listener) => once(listener.close(), "close")));
  }

  #arm(direction: Direction, party: Party | undefined, strike: Trap["strike"]): Promise<void> {
    return new Promise((done) => {
      this.#trap = { direction, party, strike: (...args) => done(strike(...args)) };
    });
  }

  #truncate(messages: readonly Buffer[]): Buffer {
    const index = this.#random(messages.length);
    const victim = messages[index]!;
    return Buffer.concat([...messages.slice(0, index), victim.subarray(0, 1 + this.#random(victim.length - 1))]);
  }

  #relay(link: Link, from: Socket, to: Socket, direction: Direction): void {
    const carry = (deliver: () => void): void => {
      if (this.#held) this.#held.push(() => carry(deliver));
      else if (!link.lost && to.writable) deliver();
    };
    const end = () => carry(() => to.end());
    let unsent: Buffer = Buffer.alloc(0);
    // A client's first message has no type byte before its length.
    let lengthAt = direction === "request" ? 0 : 1;
    from
      .on("error", () => {})
      .on("end", end)
      .on("close", end);
    from.on("data", (chunk: Buffer) => {
      unsent = Buffer.concat([unsent, chunk]);
      const messages: Buffer[] = [];
      while (unsent.length >= lengthAt + 4) {
        const size = lengthAt + unsent.readInt32BE(lengthAt);
        if (unsent.length < size) break;
        messages.push(unsent.subarray(0, size));
        unsent = unsent.subarray(size);
        lengthAt = 1;
      }
      if (messages.length === 0) return;
      carry(() => {
        const trap = this.#trap;
        if (trap?.direction === direction && (trap.party ?? link.party) === link.party && !from.writableEnded) {
          this.#trap = undefined;
          trap.strike(link, from, to, messages);
        } else to.write(Buffer.concat(messages));
      });
    });
  }
}
