import { ConnectionError, TransactionError } from "../errors.js";
import type { Wire } from "../wire/wire.js";
import { BaseSession } from "./base-session.js";
import type { Config } from "./config.js";
import { Scope } from "./scope.js";

/** Runs `onConnect` on a new connection, which is destroyed if that fails. */
export async function setUp(wire: Wire, { options: { onConnect }, settings }: Config): Promise<void> {
  if (!onConnect) return;
  const scope = new Scope(wire);
  try {
    await onConnect(new BaseSession(scope, settings));
    scope.end(
      () => new ConnectionError("This session was for onConnect, which has returned. Nothing was sent.", "not-sent"),
    );
    await wire.drained();
    if (wire.inTransaction)
      throw new TransactionError("onConnect left a transaction open. Commit it before returning.");
  } catch (error) {
    wire.destroy(error);
    throw error;
  }
}
