import { Socket } from "node:net";
import pg from "pg";
import { serialize } from "pg-protocol";
import { decodeText } from "../src/values/formats/text.js";
import { DirectSocket } from "../src/wire/transports/direct-socket.js";
import type { Clients } from "./clients.js";
import { Group, Member, Post, User } from "./people.js";
import type { Contender } from "./workload.js";

/** ReadyForQuery, outside a transaction. */
const READY = Buffer.from("Z\0\0\0\x05I");

/** Runs the prepared statement with binary results, and only waits for its last byte. */
export async function drainFloor(clients: Clients, text: string, values: string[]): Promise<Contender> {
  const stream = (wanted?: { ssl?: unknown }): Socket => (wanted?.ssl ? new Socket() : new DirectSocket());
  const client = new pg.Client({ connectionString: clients.url, stream }).on("error", () => {});
  await client.connect();
  const socket = clients.keep(client.connection.stream, (open) => open.destroy());
  let parse: Buffer | undefined = serialize.parse({ name: "drain", text });
  const bind = serialize.bind({ statement: "drain", values, binary: true });
  const request = Buffer.concat([bind, serialize.execute(), serialize.sync()]);
  const tail = Buffer.alloc(READY.length);
  let done = (_: unknown[]): void => {};
  function read(chunk: Buffer): void {
    for (let at = Math.max(0, chunk.length - tail.length); at < chunk.length; at++) {
      tail.copyWithin(0, 1)[tail.length - 1] = chunk[at]!;
    }
    if (READY.equals(tail)) done([]);
  }
  if (socket instanceof DirectSocket) socket.readInto(read);
  else socket.removeAllListeners("data").on("data", read);
  return {
    library: "drain floor",
    variant: "reads the reply, decodes nothing",
    givesNothing: true,
    run: () =>
      new Promise((resolve) => {
        done = resolve;
        if (parse) socket.write(parse);
        parse = undefined;
        socket.write(request);
      }),
  };
}

/** Gives a string of its own that equals `text`. */
type CopyText = <T extends string | null>(text: T) => T;

/** Makes what `load` gives once more on each run, with no I/O. Its strings are decoded from bytes in memory. */
function remake<T>(load: () => Promise<T[]>, copy: (row: T, text: CopyText) => unknown): Contender {
  let rows: T[] | undefined;
  let bytes: Buffer;
  const ends = [0];
  return {
    library: "allocation floor",
    variant: "makes the objects, no I/O",
    async run() {
      if (!rows) {
        rows = await load();
        const texts: string[] = [];
        const gather: CopyText = (text) => {
          if (text !== null) texts.push(text);
          return text;
        };
        for (const row of rows) copy(row, gather);
        bytes = Buffer.from(texts.join(""));
        for (const text of texts) ends.push(ends.at(-1)! + Buffer.byteLength(text));
      }
      let next = 0;
      const decode = (text: string | null) => (text === null ? null : decodeText(bytes, ends[next]!, ends[++next]!));
      return rows.map((row) => copy(row, decode as CopyText));
    },
  };
}

function copyUser<U extends User>(from: User, user: U, text: CopyText): U {
  user.id = from.id;
  user.token = text(from.token);
  user.name = text(from.name);
  user.email = text(from.email);
  user.bio = text(from.bio);
  user.age = from.age;
  user.score = from.score;
  user.createdAt = new Date(from.createdAt.getTime());
  user.updatedAt = new Date(from.updatedAt.getTime());
  user.groupId = from.groupId;
  return user;
}

/** A group's strings repeat from row to row, so they need not be made again. */
function copyGroup(from: Group): Group {
  const group = new Group();
  group.id = from.id;
  group.name = from.name;
  group.note = from.note;
  group.budget = from.budget;
  group.createdAt = new Date(from.createdAt.getTime());
  return group;
}

function copyPost(from: Post, text: CopyText): Post {
  const post = new Post();
  post.id = from.id;
  post.userId = from.userId;
  post.title = text(from.title);
  post.createdAt = new Date(from.createdAt.getTime());
  return post;
}

export function joinFloor(load: () => Promise<[User, Group | null][]>): Contender {
  return remake(load, ([user, group], text) => [copyUser(user, new User(), text), group && copyGroup(group)]);
}

export function foldFloor(load: () => Promise<[User, Group[]][]>): Contender {
  return remake(load, ([user, groups], text) => [copyUser(user, new User(), text), groups.map(copyGroup)]);
}

export function preloadFloor(load: () => Promise<Member[]>): Contender {
  return remake(load, (from, text) => {
    const member = copyUser(from, new Member(), text);
    member.posts = from.posts!.map((post) => copyPost(post, text));
    return member;
  });
}
