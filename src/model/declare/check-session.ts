import { ArgumentError } from "../../errors.js";
import type { Session } from "../../session/session.js";

export function checkSession(db: unknown): void {
  if (typeof (db as Session | undefined)?.queryAll === "function") return;
  throw new ArgumentError("The first argument must be a session: a pool, a connection or a transaction.");
}
