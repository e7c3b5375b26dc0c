import { RowsplitError } from "../../errors.js";
import { bind } from "../../sql/bind.js";
import type { Step } from "../../wire/call.js";
import { Cancellation } from "../../wire/cancellation.js";
import type { Job } from "../../wire/request.js";
import type { Scope } from "../transaction/scope.js";
import type { Executor, Settings } from "./call-options.js";
import { Call } from "./query-calls.js";
import { isObserved, publish } from "./query-events.js";

/** The one primitive under every query method: runs `steps`, then gives `outcome.result()`. */
export function runJob(
  executor: Executor,
  settings: Settings,
  kind: Job["kind"],
  steps: readonly Step[],
  outcome: { result(): unknown },
): Promise<unknown> {
  const { prepare, onQuery } = settings;
  // A cursor is one statement however many batches it takes, so it reports itself.
  const started = isObserved(onQuery) && !steps[0]!.portal ? performance.now() : undefined;
  const cancellation = cancellationFor(settings);
  const ended = new Promise<unknown>((resolve) => {
    try {
      executor.run({ steps, kind, prepare, cancellation }, resolve);
    } catch (error) {
      resolve(error);
    }
  });
  return ended.then((error) => {
    cancellation?.dispose();
    if (started !== undefined) publish(steps, performance.now() - started, error, onQuery);
    try {
      if (error !== undefined) throw error;
      return outcome.result();
    } catch (thrown) {
      // It was made in a socket event. Taken here, the stack goes on through whoever awaits this promise.
      if (thrown instanceof RowsplitError) Error.captureStackTrace(thrown);
      throw thrown;
    }
  });
}

/** Runs statements of our own, which have no arguments, as one job. */
export async function runStatements(executor: Executor, settings: Settings, texts: readonly string[]): Promise<void> {
  const calls = texts.map((text) => new Call(bind(text)));
  await runJob(executor, settings, "statement", calls, calls[0]!);
}

/**
 * Runs statements that undo a transaction. It never rejects: if they fail, or a silent network holds them past the time
 * limit, ending the session is the one way to be sure that nothing commits.
 */
export async function rollBack(scope: Scope, settings: Settings, texts: readonly string[]): Promise<void> {
  const executor: Executor = { run: (job, callback) => scope.submit({ ...job, mustFinish: true }, callback) };
  await runStatements(executor, settings, texts).catch((cause) => scope.wire.destroy(cause));
}

/** It must be disposed of. */
export function cancellationFor({ signal, timeoutMs }: Settings): Cancellation | undefined {
  return signal || timeoutMs !== undefined ? new Cancellation(signal, timeoutMs) : undefined;
}

/** Waits for `work`, unless the signal or time limit of `settings` comes first. */
export async function unlessCancelled(settings: Settings, work: Promise<void>): Promise<void> {
  const cancellation = cancellationFor(settings);
  if (!cancellation) return work;
  await new Promise<void>((resolve) => {
    cancellation.onCancel = resolve;
    if (cancellation.cancelled) resolve();
    void work.then(resolve);
  });
  cancellation.dispose();
  if (cancellation.cancelled) throw cancellation.error();
}
