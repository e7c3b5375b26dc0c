import pg from "pg";
import { serialize } from "pg-protocol";
import { decodeText } from "../src/values/formats/text.js";
import { DirectSocket } from "../src/wire/transports/direct-socket.js";
import type { Clients } from "./clients.js";
import { Group, User } from "./people.js";
import type { Contender } from "./workload.js";

/** ReadyForQuery, outside a transaction. */
const READY = Buffer.from("Z\0\0\0\x05I");

/** Runs the prepared statement with binary results, and only waits for its last byte. */
export async function drainFloor(clients: Clients, text: string, values: string[]): Promise<Contender> {
  const socket = new DirectSocket();
  const client = new pg.Client({ connectionString: clients.url, stream: () => socket }).on("error", () => {});
  await clients.keep(client, () => socket.destroy()).connect();
  let request = [serialize.parse({ name: "drain", text })];
  const run = [serialize.bind({ statement: "drain", values, binary: true }), serialize.execute(), serialize.sync()];
  const tail = Buffer.alloc(READY.length);
  let done = (_: unknown[]): void => {};
  socket.readInto((chunk) => {
    for (let at = Math.max(0, chunk.length - tail.length); at < chunk.length; at++) {
      tail.copyWithin(0, 1)[tail.length - 1] = chunk[at]!;
    }
    if (READY.equals(tail)) done([]);
  });
  return {
    library: "drain floor",
    variant: "reads the reply, decodes nothing",
    givesNothing: true,
    run: () =>
      new Promise((resolve) => {
        done = resolve;
        socket.write(Buffer.concat([...request, ...run]));
        request = [];
      }),
  };
}

/** Makes the same objects, strings and dates from memory, with no I/O. */
export function allocationFloor(load: () => Promise<[User, Group | null][]>): Contender {
  let rows: [User, Group | null][] | undefined;
  let bytes: Buffer;
  let ends: number[];
  return {
    library: "allocation floor",
    variant: "makes the objects, no I/O",
    async run() {
      if (!rows) {
        rows = await load();
        const texts = rows
          .flatMap(([u, g]) => [u.token, u.name, u.email, g?.name, g?.note])
          .filter((text) => typeof text === "string");
        bytes = Buffer.from(texts.join(""));
        ends = [0];
        for (const text of texts) ends.push(ends.at(-1)! + Buffer.byteLength(text));
      }
      let next = 0;
      const text = (): string => decodeText(bytes, ends[next]!, ends[++next]!);
      return rows.map(([u, g]) => {
        const user = new User();
        user.id = u.id;
        user.token = text();
        user.name = text();
        user.email = u.email === null ? null : text();
        user.age = u.age;
        user.score = u.score;
        user.createdAt = new Date(u.createdAt.getTime());
        user.groupId = u.groupId;
        if (!g) return [user, null];
        const group = new Group();
        group.id = g.id;
        group.name = text();
        group.note = g.note === null ? null : text();
        group.budget = g.budget;
        group.createdAt = new Date(g.createdAt.getTime());
        return [user, group];
      });
    },
  };
}
