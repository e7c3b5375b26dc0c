import { once } from "node:events";
import { type AddressInfo, createServer, Socket } from "node:net";
import { Duplex, PassThrough } from "node:stream";
import pg from "pg";
import { CancelledError, ConnectionError, connect, type Session, t, wrap } from "rowsplit";
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { useDatabase } from "../../support/database.js";
import { failure, rejection } from "../../support/failure.js";
import { openForTest } from "../../support/pool.js";
import { startProxy, type TcpProxy } from "../../support/proxy.js";

const database = useDatabase("create table writes (n int)");

/** The URL names a listener that must stay unused, and the streams go to the proxy. */
let url: string;
let strays: number;
let proxy: TcpProxy;
const decoy = createServer((socket) => {
  strays++;
  socket.destroy();
});

beforeEach(async () => {
  strays = 0;
  proxy = await startProxy(database.url);
  await once(decoy.listen(0, "127.0.0.1"), "listening");
  url = Object.assign(new URL(proxy.url), { port: (decoy.address() as AddressInfo).port }).href;
});

afterEach(async () => {
  await once(decoy.close(), "close");
  await proxy.close();
  expect(strays).toBe(0);
});

function redirected(): Socket {
  const socket = new Socket();
  const dial = socket.connect.bind(socket);
  return Object.assign(socket, { connect: () => dial(Number(new URL(proxy.url).port), "127.0.0.1") });
}

/** A stream that is no socket and has no address, as an SSH channel is. */
function tunnel(): Duplex {
  const [readable, writable] = [new PassThrough(), new PassThrough()];
  const socket = redirected().on("error", () => {});
  const stream = Duplex.from({ readable, writable }).on("close", () => socket.destroy());
  socket.on("close", () => stream.destroy());
  return Object.assign(stream, {
    setNoDelay() {},
    connect() {
      socket.connect(0).once("connect", () => {
        writable.pipe(socket).pipe(readable);
        stream.emit("connect");
      });
    },
  });
}

const slowWrite = (db: Session) => db.with({ timeoutMs: 100 }).exec("insert into writes select 1 from pg_sleep(3)");

async function expectCancelled(db: Session): Promise<void> {
  await failure(db, slowWrite(db), CancelledError);
  expect(await db.scalar("select count(*) from writes", t.int)).toBe(0);
}

async function expectDropped(db: Session): Promise<void> {
  const work = db.with({ timeoutMs: 300 }).exec("select pg_sleep(3)");
  expect((await rejection(work, ConnectionError, "no cancel request could be sent")).outcome).toBe("unknown");
}

describe("with the stream option", () => {
  it.each([redirected, tunnel])("a cancel request goes through the stream (%#)", (stream) =>
    expectCancelled(openForTest(url, { stream })),
  );

  it("a plain socket serves too", () => expectCancelled(openForTest(proxy.url, { stream: () => new Socket() })));

  it("the connection is dropped if there is only the one stream", async () => {
    const only = redirected();
    await using db = await connect(url, { stream: () => only });
    await expectDropped(db);
  });
});

describe("wrap() on a client with its own stream", () => {
  async function wrapped(stream: () => Duplex): Promise<Session> {
    const client = new pg.Client({ connectionString: url, stream }).on("error", () => {});
    await client.connect();
    onTestFinished(() => client.end());
    return wrap(client);
  }

  it("cancels at the other end of the socket", async () => expectCancelled(await wrapped(redirected)));

  it("drops the connection if the stream has no address", async () => expectDropped(await wrapped(tunnel)));
});
