import { ConnectionError } from "../../errors.js";
import type { Wire } from "../../wire/wire.js";
import type { CallOptions } from "../calls/call-options.js";
import { Scope } from "../transaction/scope.js";
import type { Member } from "./member.js";
import type { Pool } from "./pool.js";

/** Makes a connection fit for its next user, or destroys it. It never rejects. */
export type Cleaner = (wire: Wire) => Promise<void>;

/** The sole use of one of a pool's connections. */
export class Reservation extends Scope {
  /** Runs last before the connection goes back. */
  clean: Cleaner | undefined;
  readonly #pool: Pool;
  readonly #member: Member;
  readonly #callOptions: CallOptions;
  #released: Promise<boolean> | undefined;

  constructor(pool: Pool, member: Member, callOptions: CallOptions) {
    super(member.wire);
    this.#pool = pool;
    this.#member = member;
    this.#callOptions = callOptions;
    member.state = "reserved";
  }

  /** Gives the connection back once it is drained and outside a transaction. True if one had to be rolled back. */
  release(): Promise<boolean> {
    this.#released ??= this.#release();
    return this.#released;
  }

  async #release(): Promise<boolean> {
    const { wire } = this;
    this.end(() => new ConnectionError("This connection was released to its pool. Nothing was sent.", "not-sent"));
    if (!wire.isIdle) await wire.drained();
    const wasOpen = wire.inTransaction;
    if (wasOpen) await this.rollBack({ ...this.#callOptions, onQuery: undefined }, ["rollback"]);
    if (this.clean && wire.isOpen) await this.clean(wire);
    this.#pool.release(this.#member);
    return wasOpen;
  }
}
