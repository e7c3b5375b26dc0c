import { ConnectionError, TransactionError } from "../errors.js";
import { Wire } from "../wire/wire.js";
import { BaseSession } from "./base-session.js";
import type { Config } from "./config/config.js";
import { Scope } from "./transaction/scope.js";

/** Makes a connection and runs `onConnect` on it. If that fails, the connection is destroyed. */
export async function openWire({ source, options: { onConnect }, settings, wire: wireOptions }: Config): Promise<Wire> {
  const wire = new Wire(await source.connect(), wireOptions);
  if (!onConnect) return wire;
  const scope = new Scope(wire);
  try {
    await onConnect(new BaseSession(scope, settings));
    scope.end(
      () => new ConnectionError("This session was for onConnect, which has returned. Nothing was sent.", "not-sent"),
    );
    await wire.drained();
    if (wire.inTransaction)
      throw new TransactionError("onConnect left a transaction open. Commit it before returning.");
    return wire;
  } catch (error) {
    wire.destroy(error);
    throw error;
  }
}
