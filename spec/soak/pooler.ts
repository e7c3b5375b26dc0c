import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import pg from "pg";
import { configurePgBouncer, findPgBouncer } from "../../fixtures/pgbouncer.js";
import type { PostgresServer } from "../../fixtures/postgres-server.js";
import { atExit, freePort, HOST } from "../../fixtures/throwaway.js";
import { until } from "./patience.js";

/** PgBouncer in transaction mode, set to log in again at once after a restart; by default it waits 15 s. */
export async function startPooler(server: PostgresServer, poolSize: number) {
  const { username, password } = new URL(server.url);
  const port = await freePort();
  const settings = "server_login_retry = 0.05\nlog_connections = 0\nlog_disconnections = 0\n";
  configurePgBouncer(server.directory, new URL(server.url), port, poolSize, settings);
  const { program } = findPgBouncer()!;
  /** The last words of each PgBouncer that ended by itself. Another takes its place, as under a service manager. */
  const crashes: string[] = [];
  let child: ChildProcess;
  function launch(): void {
    let log = "";
    child = spawn(program, ["pgbouncer.ini"], { ...server.account, cwd: server.directory });
    child.stderr!.on("data", (chunk) => (log = (log + chunk).slice(-500)));
    child.on("close", (code, signal) => {
      if (child.killed) return;
      crashes.push(`${signal ?? code}: ${log.trim().split("\n").at(-1)}`);
      launch();
    });
  }
  launch();
  const kill = atExit(() => child.kill("SIGKILL"));
  await until("PgBouncer to start", async () => {
    const client = new pg.Client({ host: HOST, port, user: username, password, database: "postgres", ssl: false });
    return client.connect().then(
      () => client.end().then(() => true),
      () => false,
    );
  });
  return {
    port,
    crashes,
    async stop(): Promise<void> {
      kill();
      await once(child, "close");
    },
  };
}
