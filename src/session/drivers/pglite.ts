import { mkdirSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ConfigurationError, ConnectionError, messageOf, RowsplitError } from "../../errors.js";
import { type PgliteEngine, PgliteTransport } from "../../wire/transports/pglite.js";
import type { DataSource } from "./driver.js";

interface Started {
  readonly engine: PgliteEngine & { close(): Promise<void> };
  unlock(): void;
}

/** In a variable, so that a bundler does not look for an optional package. */
const PEER = "@electric-sql/pglite";
const LOCK_FILE = "rowsplit.lock";
const lockedHere = new Set<string>();

/** What the modules of PGlite's `contrib` export, by name. */
export type PgliteExtensions = Readonly<Record<string, unknown>>;

let offered: PgliteExtensions = {};

/** A database in memory that `open` opens before it returns can create these extensions. No URL or option can say so. */
export function withExtensions<T>(extensions: PgliteExtensions, open: () => T): T {
  offered = extensions;
  try {
    return open();
  } finally {
    offered = {};
  }
}

/** `pglite:` is a database in memory, and `pglite:./dir` one in a folder. It lives in this process, until it is closed. */
export const pgliteDriver = {
  open(url: string): DataSource {
    const folder = url.replace(/^[^:]*:(\/\/)?|\?.*$/gs, "");
    const extensions = offered;
    let started: Promise<Started> | undefined;
    let last: PgliteTransport | undefined;
    return {
      maxConnections: 1,
      startsSlowly: true,
      async connect() {
        started ??= start(folder, extensions).catch((cause: unknown) => {
          started = undefined;
          if (cause instanceof RowsplitError) throw cause;
          throw new ConnectionError(`PGlite could not start: ${messageOf(cause)}. Nothing was sent.`, "not-sent", {
            cause,
          });
        });
        const { engine } = await started;
        await last?.reset();
        last = new PgliteTransport(engine);
        return last;
      },
      async close() {
        const running = await started?.catch(() => undefined);
        try {
          await last?.reset();
          await running?.engine.close();
        } finally {
          running?.unlock();
        }
      },
    };
  },
};

async function start(folder: string, extensions: PgliteExtensions): Promise<Started> {
  const { PGlite } = await import(/* webpackIgnore: true */ /* @vite-ignore */ PEER).catch((cause: unknown) => {
    throw new ConfigurationError(`A pglite: URL needs the package ${PEER}. Install it: npm install ${PEER}`, { cause });
  });
  if (folder === "") return { engine: await PGlite.create({ extensions }), unlock() {} };
  mkdirSync(folder, { recursive: true });
  const path = realpathSync(folder);
  const entries = readdirSync(path).filter((name) => name !== LOCK_FILE);
  if (entries.length > 0 && !entries.includes("data")) {
    throw new ConfigurationError(`The folder ${path} holds other files. Give pglite: a folder of its own.`);
  }
  const unlock = lock(path);
  try {
    // After a recovery, PGlite would repeat this timer for ever, and so keep the process alive.
    const startParams = [...PGlite.defaultStartParams, "-c", "log_startup_progress_interval=0"];
    return { engine: await PGlite.create(join(path, "data"), { startParams }), unlock };
  } catch (error) {
    unlock();
    throw error;
  }
}

/** Two engines on one folder would corrupt it, and PGlite does not notice a second. */
function lock(path: string): () => void {
  const file = join(path, LOCK_FILE);
  try {
    writeFileSync(file, String(process.pid), { flag: "wx" });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    const owner = Number(readFileSync(file, "utf8"));
    if (owner === process.pid ? lockedHere.has(path) : isRunning(owner)) {
      throw new ConfigurationError(
        `The database in ${path} is open in process ${owner}. Close it there; if it is not, delete ${file}.`,
      );
    }
    writeFileSync(file, String(process.pid));
  }
  lockedHere.add(path);
  return () => {
    lockedHere.delete(path);
    rmSync(file, { force: true });
  };
}

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}
