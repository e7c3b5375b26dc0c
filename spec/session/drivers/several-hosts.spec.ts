import { ConnectionError, connect, QueryError, type Session, t } from "rowsplit";
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from "vitest";
import { type PostgresServer, startPostgresServer } from "../../../fixtures/postgres-server.js";
import { rejection } from "../../support/failure.js";
import { expectCancellation, openForTest } from "../../support/pool.js";

type Name = "primary" | "standby" | "dead";
const servers = {} as Record<Name, PostgresServer>;
const PATIENT = { timeout: 15_000 };

beforeAll(async () => {
  servers.primary = await startPostgresServer({ settings: { cluster_name: "primary", synchronous_commit: "on" } });
  servers.standby = await startPostgresServer({ standbyOf: servers.primary, settings: { cluster_name: "standby" } });
  servers.dead = await startPostgresServer({ standbyOf: servers.primary });
  await servers.dead.halt();
});
afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));
afterEach(() => void vi.unstubAllEnvs());

const password = () => new URL(servers.primary.url).password;
const place = (name: string) => `127.0.0.1:${servers[name as Name].port}`;
const reached = (session: Session) => session.scalar("show cluster_name", t.string);

function urlOf(hosts: string, attrs?: string): string {
  const query = attrs ? `?target_session_attrs=${attrs}` : "";
  return `postgres://postgres:${password()}@${hosts.split(",").map(place)}/postgres${query}`;
}

it("listens on the primary, wherever the pool's statements go", async () => {
  const db = openForTest(urlOf("standby,primary"));
  const heard: string[] = [];
  await db.listen("news", (payload) => heard.push(payload));
  await openForTest(urlOf("primary")).notify("news", await reached(db));
  await expect.poll(() => heard, PATIENT).toEqual(["standby"]);
  await rejection(openForTest(urlOf("standby")).listen("news", String), QueryError, "during recovery");
});

describe("target_session_attrs", () => {
  it.each([
    [undefined, "primary", "standby"],
    ["any", "primary", "standby"],
    ["read-write", "primary", "primary"],
    ["primary", "primary", "primary"],
    ["read-only", "standby", "standby"],
    ["standby", "standby", "standby"],
    ["prefer-standby", "standby", "standby"],
  ])("%s picks the %s, and the %s in the other order, also behind a dead host", async (attrs, first, second) => {
    for (const dead of ["", "dead,"]) {
      expect(await reached(openForTest(urlOf(`${dead}primary,standby`, attrs)))).toBe(first);
      expect(await reached(openForTest(urlOf(`${dead}standby,primary`, attrs)))).toBe(second);
    }
  });

  it("prefer-standby settles for the primary", async () => {
    expect(await reached(openForTest(urlOf("dead,primary", "prefer-standby")))).toBe("primary");
  });

  it("tells a primary that is read-only by default from a standby", async () => {
    const options = { options: "-c default_transaction_read_only=on" };
    const pick = (attrs: string) => reached(openForTest(urlOf("primary,standby", attrs), options));
    expect(await Promise.all(["read-only", "primary", "standby"].map(pick))).toEqual(["primary", "primary", "standby"]);
    await rejection(pick("read-write"), ConnectionError, "not read-write");
  });

  it.each([
    ["read-write", "standby"],
    ["primary", "standby"],
    ["read-only", "primary"],
    ["standby", "primary"],
  ])("%s refuses the %s, and says what was wrong with each host", async (attrs, host) => {
    const reasons = [`${place("dead")} (connect ECONNREFUSED`, `${place(host)} (the server is not ${attrs}`];
    const error = await rejection(connect(urlOf(`dead,${host}`, attrs)), ConnectionError, ...reasons);
    expect(error.outcome).toBe("not-sent");
    expect(error.message).not.toContain(password());
  });

  it("leaves no connection on a host that it passed over", async () => {
    const db = openForTest(urlOf("standby,primary", "primary"), { application_name: "passing" });
    expect(await reached(db)).toBe("primary");
    const count = "select count(*) from pg_stat_activity where application_name = 'passing'";
    const standby = openForTest(servers.standby.url);
    await expect.poll(() => standby.scalar(count, t.int), PATIENT).toBe(0);
    expect(await db.scalar(count, t.int)).toBe(1);
  });
});

describe("several hosts", () => {
  it("are read from the environment", async () => {
    const { dead, standby, primary } = servers;
    vi.stubEnv("DATABASE_URL", undefined);
    vi.stubEnv("PGHOST", "127.0.0.1,127.0.0.1,127.0.0.1");
    vi.stubEnv("PGPORT", `${dead.port},${standby.port},${primary.port}`);
    vi.stubEnv("PGTARGETSESSIONATTRS", "read-write");
    const db = openForTest(undefined, { user: "postgres", password: password(), database: "postgres" });
    expect(await reached(db)).toBe("primary");
  });

  it("are not tried further after a wrong password", async () => {
    const error = await rejection(
      connect(urlOf("standby,primary"), { password: "wrong" }),
      ConnectionError,
      place("standby"),
    );
    expect(error.code).toBe("28P01");
    expect(error.message).not.toContain(place("primary"));
  });

  it("send a cancellation to the host that was picked", () =>
    expectCancellation(openForTest(urlOf("dead,primary,standby", "standby"))));
});

// Last, as it uses the pair up.
it("follows a promotion under an open pool", async () => {
  const writer = openForTest(urlOf("primary,standby", "read-write"));
  const reader = openForTest(urlOf("primary,standby", "prefer-standby"));
  const write = (session: Session, id: number) => session.exec("insert into events values ($1)", [id]);
  const stored = () => reader.queryAll("select id from events order by id", t.int);
  await writer.exec("create table events (id int)");
  await Promise.all([1, 2, 3].map((id) => write(writer, id)));
  await expect.poll(stored, PATIENT).toEqual([1, 2, 3]);
  expect((await rejection(write(reader, -1), QueryError)).code).toBe("25006");

  const interrupted = writer.transaction(async (tx) => {
    await write(tx, -2);
    await servers.primary.halt("immediate");
  });
  await rejection(interrupted, ConnectionError);
  await expect.poll(() => writer.stats.size, PATIENT).toBe(0);
  expect((await rejection(write(writer, -3), ConnectionError, "not read-write")).outcome).toBe("not-sent");

  const patient = openForTest(urlOf("primary,standby", "primary"), {
    retryAttempts: 200,
    retryDelay: 0.1,
    checkoutTimeout: 20,
  });
  await Promise.all([write(patient, 4), servers.standby.promote()]);
  await writer.transaction((tx) => write(tx, 5));
  expect(await reached(writer)).toBe("standby");
  expect(await stored()).toEqual([1, 2, 3, 4, 5]);
});
