import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { type Database, open } from "rowsplit";
import { type PostgresServer, startPostgresServer } from "../../fixtures/postgres-server.js";
import { type Audit, audit } from "./audit.js";
import { schema, type Write } from "./bank.js";
import { Caller, Journal } from "./caller.js";
import { type CuttingProxy, startCuttingProxy } from "./cutting-proxy.js";
import { type Fault, planFaults } from "./faults.js";
import { type Random, seededRandom } from "./random.js";

export const CALLERS = 64;
export const POOL_SIZE = 10;
/** Whatever takes longer is taken to hang. */
const PATIENCE_MS = 20_000;
const DURABLE = { fsync: "on", synchronous_commit: "on", full_page_writes: "on" };
const POOL_BACKENDS = "from pg_stat_activity where application_name = 'soak'";

export interface SoakOptions {
  /** Fixes the faults and each caller's calls. How they interleave is up to the machine. */
  readonly seed: number;
  readonly faults: number;
  /** Not having injected every fault by then is a violation. */
  readonly seconds: number;
}

export interface SoakReport extends Audit {
  readonly injected: readonly Fault[];
  readonly journal: Journal;
}

/** Runs the callers against a server of its own while it injects faults, and then audits what is stored. */
export async function soak({ seed, faults, seconds }: SoakOptions): Promise<SoakReport> {
  const deadline = performance.now() + seconds * 1000;
  const server = await startPostgresServer({ settings: DURABLE });
  await ask(server, schema);
  const proxy = await startCuttingProxy(server.port, seededRandom(seed, "proxy"));
  const url = Object.assign(new URL(server.url), { port: String(proxy.port) }).href;
  const db = open(url, { maxPoolSize: POOL_SIZE, application_name: "soak", ssl: false });
  const journal = new Journal();
  const injected: Fault[] = [];
  const note = (error: Error) => void journal.violations.push(error.message);

  let running = false;
  const callers = Array.from({ length: CALLERS }, (_, i) => new Caller(db, journal, seededRandom(seed, `caller ${i}`)));
  let calling: Promise<void>[] = [];

  function startCalling(): void {
    running = true;
    calling = callers.map(async (caller) => {
      while (running) await caller.call();
    });
  }

  async function stopCalling(): Promise<void> {
    running = false;
    await within("the last calls to end", Promise.all(calling));
    await checkAtRest(db, server, proxy);
  }

  async function injectAll(): Promise<void> {
    const random = seededRandom(seed, "faults");
    const progress = (calls: number) => {
      const goal = journal.succeeded + calls;
      return until("calls to succeed again", () => journal.succeeded >= goal);
    };
    startCalling();
    await progress(CALLERS);
    for (const fault of planFaults(faults, random)) {
      const now = performance.now();
      if (now > deadline) throw new Error(`only ${injected.length} of ${faults} faults fitted in ${seconds} s`);
      if (callers.some(({ busySince = now }) => now - busySince > PATIENCE_MS)) throw hang("a call to end");
      if (fault.endsWith("restart")) {
        // A restart would wipe out the evidence of a leak.
        await stopCalling();
        startCalling();
        await progress(CALLERS);
      }
      await inject(fault, server, proxy, random);
      injected.push(fault);
      // Some faults strike while the pool is still recovering from the one before.
      await progress(random(4) === 0 ? 0 : random(400));
    }
    await progress(CALLERS);
  }

  await injectAll().catch(note);
  await stopCalling().catch(note);
  await checkClosing(db, server, proxy).catch(note);
  await proxy.close();

  // One more crash, so that only what is durable counts.
  await server.halt("immediate");
  await server.resume();
  const stored = await ask<Write>(server, "select * from writes");
  const accounts = await ask<{ balance: number }>(server, "select balance from accounts order by id");
  await server.stop();
  const result = audit(
    journal.receipts,
    stored,
    accounts.map(({ balance }) => balance),
  );
  return { ...result, violations: [...journal.violations, ...result.violations], injected, journal };
}

/** Resolves once the fault has struck. */
async function inject(fault: Fault, server: PostgresServer, proxy: CuttingProxy, random: Random): Promise<void> {
  if (fault === "backend killed") {
    const victim = `select pid ${POOL_BACKENDS} order by md5(pid || ' ${random(1000)}') limit 1`;
    const kill = `select from (${victim}) victim where pg_terminate_backend(pid)`;
    await until("a backend to kill", async () => (await ask(server, kill)).length > 0);
  } else if (fault === "request cut" || fault === "reply cut") {
    await within("a message to cut", proxy.cut(fault === "request cut" ? "request" : "reply"));
  } else {
    await server.halt(fault === "fast restart" ? "fast" : "immediate");
    await server.resume();
  }
}

async function noBackend(server: PostgresServer, condition = "true"): Promise<boolean> {
  return (await ask(server, `select ${POOL_BACKENDS} and ${condition}`)).length === 0;
}

async function checkAtRest(db: Database, server: PostgresServer, proxy: CuttingProxy): Promise<void> {
  await until("the pool to be idle", () => db.stats.inUse + db.stats.connecting + db.stats.waiting === 0);
  await until("every transaction to end", () => noBackend(server, "state <> 'idle'"));
  await until("sockets that the pool does not count to close", () => proxy.clients === db.stats.size);
}

async function checkClosing(db: Database, server: PostgresServer, proxy: CuttingProxy): Promise<void> {
  const slots = await within(
    "every slot of the pool",
    Promise.all(Array.from({ length: POOL_SIZE }, () => db.checkout())),
  );
  await within("the slots' release", Promise.all(slots.map((slot) => slot.release())));
  await within("the pool to close", db.close());
  await until("the pool's sockets to close", () => proxy.clients === 0);
  await until("the pool's backends to end", () => noBackend(server));
}

/** Goes straight to the server, and through `pg`, so that the checks do not rest on what they check. */
async function ask<Row extends pg.QueryResultRow>(server: PostgresServer, text: string): Promise<Row[]> {
  const client = new pg.Client({ connectionString: server.url, ssl: false, query_timeout: PATIENCE_MS });
  await client.connect();
  try {
    return (await client.query<Row>(text)).rows;
  } finally {
    await client.end();
  }
}

function hang(what: string): Error {
  return new Error(`waited ${PATIENCE_MS / 1000} s for ${what}`);
}

async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw hang(what);
    await sleep(5);
  }
}

function within<T>(what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(hang(what)), PATIENCE_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
