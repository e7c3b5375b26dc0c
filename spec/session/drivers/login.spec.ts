import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { inspect } from "node:util";
import { type Connection, ConnectionError, connect, type Session, t } from "rowsplit";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { type Certificates, hasOpenSsl, makeCertificates } from "../../../fixtures/certificates.js";
import { type PostgresServer, startPostgresServer } from "../../../fixtures/postgres-server.js";
import { rejection } from "../../support/failure.js";
import { expectCancellation, openForTest } from "../../support/pool.js";
import { uniqueName } from "../../support/scratch-table.js";

const tls = hasOpenSsl();
const unixSocket = process.platform !== "win32";
const HBA = `
${unixSocket ? "local all all scram-sha-256" : ""}
hostnossl all secure 127.0.0.1/32 reject
host all all 127.0.0.1/32 scram-sha-256
`;

let server: PostgresServer;
let admin: Connection;
let certificates: Certificates;

beforeAll(async () => {
  if (tls) certificates = makeCertificates("localhost");
  server = await startPostgresServer({
    unixSocket,
    settings: { ssl: tls ? "on" : "off" },
    files: { "pg_hba.conf": HBA, ...(tls && { "server.crt": certificates.cert, "server.key": certificates.key }) },
  });
  admin = await connect(server.url);
});

afterAll(async () => {
  await admin?.close();
  await server?.stop();
});

async function createUser(password: string, name = uniqueName()): Promise<string> {
  const create = "select format('create user %I password %L', $1::text, $2::text)";
  await admin.script(await admin.scalar(create, [name, password], t.string));
  return name;
}

function urlFor(user: string, password: string): string {
  return `postgres://${encodeURIComponent(user)}:${encodeURIComponent(password)}@127.0.0.1:${server.port}/postgres`;
}

const login = (session: Session) => session.scalar("select system_user", t.string);

describe("SCRAM", () => {
  it.each(["p@ss:w/rd?#", "100%", "%40", "a+b c&d=e", "[h1,h2]", `'"\\;$`, "pässwörd🔑"])(
    "logs in with the password %j, from the URL, its query or the options",
    async (password) => {
      const user = await createUser(password);
      const bare = `postgres://${user}@127.0.0.1:${server.port}/postgres`;
      for (const db of [
        openForTest(urlFor(user, password)),
        openForTest(`${bare}?password=${encodeURIComponent(password)}`),
        openForTest(bare, { password }),
      ]) {
        expect(await login(db)).toBe(`scram-sha-256:${user}`);
      }
    },
  );

  it("decodes the user's name too", async () => {
    const user = await createUser("secret", "app@tenant:1/a");
    expect(await login(openForTest(urlFor(user, "secret")))).toBe(`scram-sha-256:${user}`);
  });

  it("refuses a wrong password without showing it", async () => {
    const db = openForTest(urlFor(await createUser("secret"), "wr@ng/hunter2"));
    const error = await rejection(login(db), ConnectionError, "password authentication failed");
    expect(error).toMatchObject({ code: "28P01", outcome: "not-sent" });
    expect(inspect(error, { depth: null, showHidden: true })).not.toContain("hunter2");
  });

  it("asks a password function again for each new connection", async () => {
    let password = "first";
    const user = await createUser(password);
    const db = openForTest(urlFor(user, "overridden"), { password: async () => password });
    await db.usingConnection(async () => {
      await admin.script(`alter user ${user} password 'second'`);
      password = "second";
      expect(await login(db)).toBe(`scram-sha-256:${user}`);
      expect(db.stats.size).toBe(2);
    });
  });
});

describe.skipIf(!unixSocket)("a Unix socket", () => {
  let user: string;
  beforeAll(async () => {
    user = await createUser("secret");
  });
  const byAuthority = () => `postgres://${user}:secret@${encodeURIComponent(server.directory)}:${server.port}/postgres`;

  it("is reached by the URL's host, its query or the options", async () => {
    const { directory: host, port } = server;
    for (const db of [
      openForTest(byAuthority()),
      openForTest(`postgres://${user}:secret@/postgres?host=${host}&port=${port}`),
      openForTest(undefined, { host, port, user, password: "secret", database: "postgres" }),
    ]) {
      expect(await db.scalar("select inet_client_addr() is null", t.boolean)).toBe(true);
    }
  });

  it("carries a cancellation", () => expectCancellation(openForTest(byAuthority())));
});

describe.skipIf(!tls)("TLS", () => {
  let otherCa: string;
  const url = (query = "", host = "localhost") => `postgres://secure:secret@${host}:${server.port}/postgres?${query}`;
  const verifyFull = (file: string) =>
    `sslmode=verify-full&sslrootcert=${encodeURIComponent(join(server.directory, file))}`;
  const encrypted = (db: Session) => db.scalar("select ssl from pg_stat_ssl where pid = pg_backend_pid()", t.boolean);

  beforeAll(async () => {
    await createUser("secret", "secure");
    otherCa = makeCertificates("localhost").ca;
    writeFileSync(join(server.directory, "ca.crt"), certificates.ca);
    writeFileSync(join(server.directory, "other-ca.crt"), otherCa);
  });

  it.each(["", "&channel_binding=require", "&sslnegotiation=direct"])(
    "verifies the server with verify-full%s",
    async (more) => {
      expect(await encrypted(openForTest(url(verifyFull("ca.crt") + more)))).toBe(true);
    },
  );

  it("takes the authority from the options", async () => {
    expect(await encrypted(openForTest(url(), { ssl: { ca: certificates.ca } }))).toBe(true);
  });

  it("refuses a certificate from another authority", async () => {
    for (const db of [
      openForTest(url(verifyFull("other-ca.crt"))),
      openForTest(url("sslmode=verify-full")),
      openForTest(url(), { ssl: { ca: otherCa } }),
    ]) {
      const error = await rejection(encrypted(db), ConnectionError, /certificate/);
      expect(error.outcome).toBe("not-sent");
    }
  });

  it("refuses a certificate for another name", async () => {
    const db = openForTest(url(verifyFull("ca.crt"), "127.0.0.1"));
    expect((await rejection(encrypted(db), ConnectionError)).code).toBe("ERR_TLS_CERT_ALTNAME_INVALID");
  });

  it("passes on the refusal of a server that requires it", async () => {
    await rejection(encrypted(openForTest(url("sslmode=disable"))), ConnectionError, "no encryption");
  });

  it("pipelines values that span many TLS records", async () => {
    const db = openForTest(url(verifyFull("ca.crt")), { maxPoolSize: 1 });
    const texts = Array.from({ length: 20 }, (_, i) => `${i}é`.repeat(30_000));
    expect(await db.pipeline((p) => texts.map((text) => p.scalar("select $1::text", [text], t.string)))).toEqual(texts);
  });

  it("cancels a statement", () => expectCancellation(openForTest(url(verifyFull("ca.crt")))));
});
