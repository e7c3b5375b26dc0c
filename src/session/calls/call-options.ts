import type { QueryListener } from "./query-events.js";

/** What applies to every statement of a session. */
export interface CallOptions {
  readonly signal?: AbortSignal | undefined;
  readonly timeoutMs?: number | undefined;
  readonly prepare?: boolean | undefined;
  readonly atomic?: boolean | undefined;
  readonly onQuery?: QueryListener | undefined;
}
