import type { Cancellation } from "../../wire/cancellation.js";
import { Queue } from "../../wire/protocol/queue.js";
import type { Member } from "./member.js";

/** Someone who needs a connection. Exactly one of `take` and `fail` is called. */
export interface Claim {
  /** Whether it may go behind other work on a connection. */
  readonly mayJoin: boolean;
  readonly cancellation: Cancellation | undefined;
  /** How many more failures to connect or to send it may outlast. */
  retriesLeft: number;
  take(member: Member): void;
  fail(error: unknown): void;
}

interface Waiter {
  claim: Claim | undefined;
  readonly deadline: number;
}

/** Claims in order of arrival. All have the same patience, so one timer, for the first, serves them all. */
export class Waiters {
  /** How many are still waiting. The queue also holds those that left early. */
  count = 0;
  readonly #queue = new Queue<Waiter>();
  readonly #patienceMs: number;
  readonly #timeoutError: () => Error | undefined;
  readonly #onLeave: () => void;
  #timer: NodeJS.Timeout | undefined;

  /**
   * A patience of 0 is endless. `timeoutError` may grant more time by giving nothing.
   * `onLeave` follows a claim that gave up.
   */
  constructor(patienceMs: number, timeoutError: () => Error | undefined, onLeave: () => void) {
    this.#patienceMs = patienceMs;
    this.#timeoutError = timeoutError;
    this.#onLeave = onLeave;
  }

  add(claim: Claim): void {
    const waiter: Waiter = { claim, deadline: performance.now() + this.#patienceMs };
    this.#queue.push(waiter);
    if (this.count++ === 0) this.#timer?.ref();
    if (this.#patienceMs > 0) this.#timer ??= setTimeout(() => this.#expire(), this.#patienceMs);
    const { cancellation } = claim;
    if (!cancellation) return;
    cancellation.onCancel = () => {
      this.#remove(waiter)?.fail(cancellation.error());
      this.#onLeave();
    };
  }

  peek(): Claim | undefined {
    return this.#first()?.claim;
  }

  shift(): Claim {
    return this.#remove(this.#first()!)!;
  }

  /** Costs each claim one retry, and fails those that had none left. */
  charge(error: () => unknown): void {
    for (const waiter of this.#queue.takeAll()) {
      if (waiter.claim && waiter.claim.retriesLeft-- > 0) this.#queue.push(waiter);
      else this.#remove(waiter)?.fail(error());
    }
  }

  #first(): Waiter | undefined {
    while (this.#queue.length > 0 && !this.#queue.peekFront()!.claim) this.#queue.shift();
    return this.#queue.peekFront();
  }

  #remove(waiter: Waiter): Claim | undefined {
    const { claim } = waiter;
    waiter.claim = undefined;
    // The timer is left running, as making one for every wait would cost more than a quick query does.
    if (claim && --this.count === 0) this.#timer?.unref();
    return claim;
  }

  #expire(): void {
    const now = performance.now();
    let first = this.#first();
    for (; first && first.deadline <= now; first = this.#first()) {
      const error = this.#timeoutError();
      if (!error) break;
      this.shift().fail(error);
    }
    this.#timer =
      first && setTimeout(() => this.#expire(), first.deadline > now ? first.deadline - now : this.#patienceMs);
    this.#onLeave();
  }
}
