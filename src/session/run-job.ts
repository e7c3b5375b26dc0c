import { RowsplitError } from "../errors.js";
import { bind } from "../sql/bind.js";
import { Cancellation } from "../wire/cancellation.js";
import type { Job } from "../wire/request.js";
import type { Step } from "../wire/step.js";
import { Call } from "./calls.js";
import type { Executor, Settings } from "./executor.js";
import { isObserved, publish } from "./query-events.js";

/** The one primitive under every query method: runs `steps`, then gives `outcome.result()`. */
export function runJob(
  executor: Executor,
  { signal, timeoutMs, prepare, onQuery }: Settings,
  kind: Job["kind"],
  steps: readonly Step[],
  outcome: { result(): unknown },
): Promise<unknown> {
  const started = isObserved(onQuery) ? performance.now() : undefined;
  const cancellation = signal || timeoutMs !== undefined ? new Cancellation(signal, timeoutMs) : undefined;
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
