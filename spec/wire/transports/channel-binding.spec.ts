import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { ConfigurationError, ConnectionError, type ConnectOptions, connect, open, t } from "rowsplit";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { type Certificates, hasOpenSsl, makeCertificates } from "../../../fixtures/certificates.js";
import { type PostgresServer, startPostgresServer } from "../../../fixtures/postgres-server.js";
import { rejection } from "../../support/failure.js";

const HBA = `
host all trusted 127.0.0.1/32 trust
host all clear 127.0.0.1/32 password
host all hashed 127.0.0.1/32 md5
host all all 127.0.0.1/32 scram-sha-256
`;

afterEach(() => vi.unstubAllEnvs());

it("refuses an unknown mode", () => {
  expect(() => open("postgres://localhost/db?channel_binding=required")).toThrow("disable, prefer, require");
  vi.stubEnv("PGCHANNELBINDING", "yes");
  expect(() => open("postgres://localhost/db")).toThrow(ConfigurationError);
});

describe.skipIf(!hasOpenSsl())("channel_binding=require", () => {
  let server: PostgresServer;
  let certificates: Certificates;
  const tls = () => ({ ssl: { ca: certificates.ca, servername: "localhost" } });
  const url = (user: string, query = "channel_binding=require", port = server.port) =>
    `postgres://${user}:secret@localhost:${port}/postgres?${query}`;

  async function loginAs(target: string, options?: ConnectOptions): Promise<string> {
    await using db = await connect(target, options);
    return await db.scalar("select current_user::text", t.string);
  }

  beforeAll(async () => {
    certificates = makeCertificates("localhost");
    server = await startPostgresServer({
      settings: { ssl: "on" },
      files: { "pg_hba.conf": HBA, "server.crt": certificates.cert, "server.key": certificates.key },
    });
    await using admin = await connect(server.url);
    await admin.script(`
      create user trusted; create user clear password 'secret'; create user scram password 'secret';
      set password_encryption = md5; create user hashed password 'secret'`);
  });
  afterAll(() => server?.stop());

  it("logs in by SCRAM over TLS", async () => {
    expect(await loginAs(url("scram"), tls())).toBe("scram");
  });

  it.each([
    ["scram", false, "does not use TLS"],
    ["clear", false, "does not use TLS"],
    ["trusted", false, "does not use TLS"],
    ["clear", true, "clear-text"],
    ["hashed", true, "MD5"],
    ["trusted", true, "without proving"],
  ])("refuses the %s login (TLS: %s) without asking for the password", async (user, encrypted, reason) => {
    const password = vi.fn(() => "secret");
    const options = { password, ...(encrypted && tls()) };
    const error = await rejection(loginAs(url(user), options), ConnectionError, "channel_binding", reason);
    expect(error.outcome).toBe("not-sent");
    expect(password).not.toHaveBeenCalled();
    expect(await loginAs(url(user, "channel_binding=prefer"), options)).toBe(user);
  });

  it("is read from PGCHANNELBINDING, which the URL and the options override", async () => {
    vi.stubEnv("PGCHANNELBINDING", "require");
    expect(await loginAs(url("scram", ""), tls())).toBe("scram");
    await rejection(loginAs(url("clear", "")), ConnectionError, "channel_binding");
    await rejection(loginAs(url("clear", ""), { enableChannelBinding: true }), ConnectionError, "channel_binding");
    expect(await loginAs(url("clear", "channel_binding=disable"))).toBe("clear");
    expect(await loginAs(url("clear", ""), { enableChannelBinding: false })).toBe("clear");
  });

  function request(code: number, body = ""): Buffer {
    const message = Buffer.concat([Buffer.from("R"), Buffer.alloc(8), Buffer.from(body)]);
    message.writeInt32BE(message.length - 1, 1);
    message.writeInt32BE(code, 5);
    return message;
  }
  const accept = Buffer.concat([request(0), Buffer.from("Z\0\0\0\x05I")]);
  const offer = () => request(10, "SCRAM-SHA-256-PLUS\0SCRAM-SHA-256\0\0");
  const challenge = (heard: string) => request(11, `r=${/r=(.*)$/.exec(heard)![1]}more,s=c2FsdA==,i=4096`);

  it.each<[string, ((heard: string) => Buffer)[], string]>([
    ["offers only unbound SCRAM", [() => request(10, "SCRAM-SHA-256\0\0")], "does not offer"],
    ["skips the last step", [offer, challenge, () => accept], "without proving"],
    ["only says that it is ready", [() => accept.subarray(9)], "without proving"],
    ["signs wrongly", [offer, challenge, () => Buffer.concat([request(12, "v=AAAA"), accept])], "signature"],
    ["turns to a clear-text password", [offer, () => request(3)], "clear-text"],
  ])("refuses a server that %s, and tells it no more", async (_, replies, reason) => {
    const heard: string[] = [];
    const mock = createServer(async (plain: Socket) => {
      await once(plain, "data");
      plain.write("S");
      const socket = new TLSSocket(plain, { isServer: true, cert: certificates.cert, key: certificates.key });
      socket.on("error", () => {});
      socket.on("data", (chunk: Buffer) => {
        const reply = replies[heard.push(chunk.toString("latin1")) - 1];
        if (reply) socket.write(reply(heard.at(-1)!));
      });
    });
    await once(mock.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void mock.close());
    const { port } = mock.address() as AddressInfo;
    await rejection(loginAs(url("scram", undefined, port), tls()), ConnectionError, reason);
    await once(mock.close(), "close");
    expect(heard).toHaveLength(replies.length);
  });
});
