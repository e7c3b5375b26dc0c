import type { Job, JobCallback } from "../../wire/request.js";
import type { QueryListener } from "./query-events.js";

/** Where a session's jobs go. */
export interface Executor {
  /** Calls back once, or throws when it refuses the job. */
  run(job: Job, callback: JobCallback): void;
}

/** What applies to every statement of a session. */
export interface Settings {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
  readonly prepare?: boolean | undefined;
  readonly onQuery?: QueryListener | undefined;
}
