import { setTimeout as sleep } from "node:timers/promises";
import { type Database, open } from "rowsplit";
import { HOST } from "../../fixtures/throwaway.js";
import { type Audit, audit, auditNotes, auditNotifications } from "./audit.js";
import { type Hearing, type Note, schema, type Write } from "./bank.js";
import { Cluster } from "./cluster.js";
import { CROWDS, Crowd } from "./crowd.js";
import { type Fault, planFaults } from "./faults.js";
import { Journal } from "./journal.js";
import { startListener } from "./listener.js";
import { Network, type Party } from "./network.js";
import { until, within } from "./patience.js";
import { startPooler } from "./pooler.js";
import { type Random, seededRandom } from "./random.js";
import { allNotes, tenantSchemas } from "./tenants.js";

/** Fewer than the pools have, so that PgBouncer's clients must share them. */
const POOLER_SIZE = 8;
/** On a machine that takes longer than this for each fault, fewer calls are made between them. */
const PACE_MS = 180;

export interface SoakOptions {
  /** Fixes the faults and each caller's calls. How they interleave is up to the machine. */
  readonly seed: number;
  readonly faults: number;
  /** Not having injected every fault by then is a violation. */
  readonly seconds: number;
  readonly form: "plain" | "pgbouncer" | "failover";
}

export interface SoakReport extends Audit {
  readonly injected: readonly Fault[];
  readonly journal: Journal;
  readonly poolerCrashes: readonly string[];
  readonly notifications: { readonly heard: number; readonly missed: number; readonly reconnects: number };
}

/** Runs the callers against servers of its own while it injects faults, and then audits what is stored. */
export async function soak({ seed, faults, seconds, form }: SoakOptions): Promise<SoakReport> {
  const deadline = performance.now() + seconds * 1000;
  const failover = form === "failover";
  const cluster = await Cluster.start(failover);
  await cluster.ask(schema + tenantSchemas);
  const pooler = form === "pgbouncer" ? await startPooler(cluster.servers[0]!, POOLER_SIZE) : undefined;
  const network = new Network(seededRandom(seed, "proxy"));

  async function openPool(party: Party, maxPoolSize: number): Promise<Database> {
    // LISTEN needs a session of its own, which transaction mode does not give.
    const pooled = pooler && party !== "listener";
    const ports = await Promise.all(
      (pooled ? [pooler] : cluster.servers).map(({ port }) => network.route(party, port)),
    );
    const { username, password } = new URL(cluster.servers[0]!.url);
    const query = pooled ? "?pgbouncer=true" : failover ? "?target_session_attrs=read-write" : "";
    const url = `postgres://${username}:${password}@${ports.map((port) => `${HOST}:${port}`)}/postgres${query}`;
    return open(url, { maxPoolSize, application_name: party, ssl: false, ambientTransactions: true });
  }

  const journal = new Journal();
  const untimed = new Crowd("untimed", await openPool("untimed", CROWDS.untimed.poolSize), journal, seed);
  const timed = new Crowd("timed", await openPool("timed", CROWDS.timed.poolSize), journal, seed);
  const crowds = [untimed, timed];
  const listening = await openPool("listener", 1);
  const listener = await startListener(listening, network);
  const injected: Fault[] = [];
  const visits: Promise<void>[] = [];
  const note = (error: Error) => void journal.violations.push(error.message);

  async function rest(crowd: Crowd): Promise<void> {
    const { db, party } = crowd;
    await crowd.stop();
    await until(`the ${party} pool to be idle`, () => db.stats.inUse + db.stats.connecting + db.stats.waiting === 0);
    await until(`every ${party} transaction to end`, () => noBackend(cluster, party, "state <> 'idle'"));
    await until(
      `sockets that the ${party} pool does not count to close`,
      () => network.sockets(party) === db.stats.size,
    );
  }

  async function close(party: Party, db: Database): Promise<void> {
    const checkouts = Array.from({ length: db.stats.maxSize }, () => db.checkout());
    const slots = await within(`every slot of the ${party} pool`, Promise.all(checkouts));
    await within("the slots' release", Promise.all(slots.map((slot) => slot.release())));
    await within(`the ${party} pool to close`, db.close());
    await until(`the ${party} pool's sockets to close`, () => network.sockets(party) === 0);
    if (!pooler) await until(`the ${party} pool's backends to end`, () => noBackend(cluster, party));
  }

  async function injectAll(): Promise<void> {
    const random = seededRandom(seed, "faults");
    const progress = (calls: number) => {
      const goal = journal.succeeded + calls;
      return until("calls to succeed again", () => journal.succeeded >= goal);
    };
    for (const crowd of crowds) crowd.start();
    await progress(64);
    const plan = planFaults(faults, failover, random);
    const began = performance.now();
    while (plan.length > 0) {
      // A listener that is waiting to connect again is dropped later.
      const ready = plan.findIndex((next) => next !== "listener dropped" || network.sockets("listener") > 0);
      const fault = plan.splice(Math.max(ready, 0), 1)[0]!;
      if (performance.now() > deadline)
        throw new Error(`only ${injected.length} of ${faults} faults fitted in ${seconds} s`);
      for (const crowd of crowds) crowd.checkForHangs();
      if (fault === "fast restart") {
        // A restart would wipe out the evidence of a leak. The timed pool may be waiting on a silent socket.
        await rest(untimed);
        untimed.start();
        await progress(16);
      }
      await inject(fault, cluster, network, random);
      injected.push(fault);
      if (random(4) === 0) visits.push(listener.visit().catch(note));
      // Some faults strike while the pools are still recovering from the one before.
      if (random(4) === 0) continue;
      const [calls, ms] = [1 + random(32), random(120)];
      const isLate = performance.now() - began > injected.length * PACE_MS;
      await (isLate ? progress(Math.ceil(calls / 8)) : Promise.all([progress(calls), sleep(ms)]));
    }
    await progress(64);
  }

  await injectAll().catch(note);
  await Promise.all(crowds.map((crowd) => crowd.stop().catch(note)));
  for (const crowd of crowds) await rest(crowd).catch(note);
  await Promise.all(visits);
  await listener.catchUp(cluster).catch(note);
  for (const { party, db } of crowds) await close(party, db).catch(note);
  await close("listener", listening).catch(note);
  await network.close();
  await pooler?.stop();

  // One more crash, so that only what is durable counts.
  await (failover ? cluster.failOver() : cluster.restart("immediate"));
  const result = await auditAll(cluster, journal, listener, failover);
  await cluster.stop();
  return { ...result, injected, journal, poolerCrashes: pooler?.crashes ?? [] };
}

async function auditAll(cluster: Cluster, journal: Journal, hearing: Hearing, failover: boolean) {
  const notes = await cluster.ask<Note>(allNotes);
  const stored = await cluster.ask<Write>(`select * from writes union all select id, 0, 0, 0 from (${allNotes}) notes`);
  const accounts = await cluster.ask<{ balance: number }>("select balance from accounts order by id");
  const balances = accounts.map(({ balance }) => balance);
  const result = audit(journal.receipts, stored, balances);
  const storedIds = new Set(stored.map(({ id }) => id));
  const { missed, violations } = auditNotifications(journal.announcements, hearing, storedIds, failover);
  return {
    ...result,
    notifications: { heard: hearing.heard.length, missed, reconnects: hearing.starts.length - 1 },
    violations: [...journal.violations, ...result.violations, ...auditNotes(journal.notes, notes), ...violations],
  };
}

/** Resolves once the fault has struck. */
async function inject(fault: Fault, cluster: Cluster, network: Network, random: Random): Promise<void> {
  const kill = (...parties: Party[]) => {
    const victim = `select pid ${backendsOf(...parties)} order by md5(pid || ' ${random(1000)}') limit 1`;
    const text = `select from (${victim}) victim where pg_terminate_backend(pid)`;
    return until(`a backend to kill (${parties})`, async () => (await cluster.ask(text)).length > 0);
  };
  switch (fault) {
    case "backend killed":
      return kill("untimed", "timed");
    case "request cut":
      return within("a request to cut", network.cut("request"));
    case "reply cut":
      return within("a reply to cut", network.cut("reply"));
    case "listener dropped":
      return random(2) ? kill("listener") : within("a notification to cut", network.cut("reply", "listener"));
    case "socket silenced":
      return within("a socket to silence", network.lose(random(2) ? "request" : "reply", "timed"));
    case "network silenced":
      return network.silence(100 + random(600));
    case "fast restart":
      return cluster.restart("fast");
    case "immediate restart":
      return cluster.restart("immediate");
    case "failover":
      return cluster.failOver();
  }
}

function backendsOf(...parties: Party[]): string {
  return `from pg_stat_activity where application_name = any('{${parties}}')`;
}

async function noBackend(cluster: Cluster, party: Party, condition = "true"): Promise<boolean> {
  return (await cluster.ask(`select ${backendsOf(party)} and ${condition}`)).length === 0;
}
