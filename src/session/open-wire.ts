import { ConnectionError, TransactionError } from "../errors.js";
import { Wire } from "../wire/wire.js";
import { BaseSession } from "./base-session.js";
import type { Config } from "./config/config.js";
import type { DataSource } from "./drivers/driver.js";
import type { ConnectOptions } from "./session.js";
import { Scope } from "./transaction/scope.js";

/** Makes a connection and runs `onConnect` on it. If that fails, the connection is destroyed. */
export async function openWire({ options, callOptions, wire: wireOptions }: Config, source: DataSource): Promise<Wire> {
  const { onConnect } = options as ConnectOptions;
  const wire = new Wire(await source.connect(), wireOptions);
  if (!onConnect) return wire;
  const scope = new Scope(wire);
  try {
    await onConnect(new BaseSession(scope, callOptions));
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
