// What the async context knows of the transaction blocks that the running code is inside.

import { AsyncLocalStorage } from "node:async_hooks";

interface Frame {
  readonly owner: object;
  readonly value: unknown;
  readonly outer: Frame | undefined;
}

/** Made by the first block that needs it, as on older Nodes it slows every promise of the process. */
let storage: AsyncLocalStorage<Frame | undefined> | undefined;

/** One pool's place in the async context. */
export class Ambient<T> {
  get current(): T | undefined {
    let frame = storage?.getStore();
    while (frame && frame.owner !== this) frame = frame.outer;
    return frame?.value as T | undefined;
  }

  /** Runs `work`, and all that it starts, with this value. Other pools keep theirs. */
  within<R>(value: T | undefined, work: () => R | PromiseLike<R>): Promise<R> {
    storage ??= new AsyncLocalStorage();
    // Awaited inside, as a lazy thenable starts its work only then.
    return storage.run({ owner: this, value, outer: without(this, storage.getStore()) }, async () => await work());
  }
}

/** Keeps the chain short where each block starts the next, as a polling loop does. */
function without(owner: object, frame: Frame | undefined): Frame | undefined {
  if (!frame) return undefined;
  return frame.owner === owner ? frame.outer : { ...frame, outer: without(owner, frame.outer) };
}

/** Runs `work`, and all that it starts, outside the transactions of every pool. */
export function outsideTransactions<A, R>(work: (argument: A) => R, argument: A): R {
  return storage?.getStore() ? storage.run(undefined, work, argument) : work(argument);
}
