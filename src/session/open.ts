import { type PoolStats, TransactionError } from "../errors.js";
import { BaseSession } from "./base-session.js";
import { poolConfig } from "./config/config.js";
import { openSource } from "./driver-registry.js";
import { openWire } from "./open-wire.js";
import { Pool } from "./pool/pool.js";
import { PoolExecutor } from "./pool/pool-executor.js";
import type { Reservation } from "./pool/reservation.js";
import type { Connection, Database, OpenOptions, PooledConnection } from "./session.js";
import { checkBlock } from "./transaction/run-transaction.js";

class ReservedSession extends BaseSession<Reservation> implements PooledConnection {
  async release(): Promise<void> {
    await this.executor.release();
  }

  close(): Promise<void> {
    return this.release();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }
}

class PoolSession extends BaseSession<PoolExecutor> implements Database {
  get stats(): PoolStats {
    return this.executor.pool.stats;
  }

  async usingConnection<T>(block: (connection: Connection) => T | PromiseLike<T>): Promise<T> {
    checkBlock(block, "usingConnection");
    const reservation = await this.#reserve();
    try {
      const value = await block(new ReservedSession(reservation, this.callOptions));
      if (!(await reservation.release())) return value;
      throw new TransactionError("The block returned with a transaction open, which was rolled back. Commit it first.");
    } finally {
      await reservation.release();
    }
  }

  async checkout(): Promise<PooledConnection> {
    return new ReservedSession(await this.#reserve(), this.callOptions);
  }

  close(): Promise<void> {
    return this.executor.pool.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #reserve(): Promise<Reservation> {
    return this.executor.reserve(this.callOptions, async (reservation) => reservation);
  }
}

/** A pool that connects when it is first used. With no URL it uses `DATABASE_URL`, then the `PG*` variables. */
export function open(options: OpenOptions): Database;
export function open(url?: string, options?: OpenOptions): Database;
export function open(url?: string | OpenOptions, options?: OpenOptions): Database {
  const [config, source] = openSource(url, options);
  const pool = new Pool(poolConfig(config, source), {
    connect: () => openWire(config, source),
    close: () => source.close?.(),
  });
  return new PoolSession(new PoolExecutor(pool), config.callOptions);
}
