import { setTimeout as sleep } from "node:timers/promises";

/** Whatever takes longer is taken to hang. */
export const PATIENCE_MS = 30_000;

export function hang(what: string): Error {
  return new Error(`waited ${PATIENCE_MS / 1000} s for ${what}`);
}

export async function until(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  const deadline = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > deadline) throw hang(what);
    await sleep(5);
  }
}

export function within<T>(what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(hang(what)), PATIENCE_MS);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
