import { type PgClient, screenMessages, socketOf } from "./pg-internals.js";

const BOUND_MECHANISM = "SCRAM-SHA-256-PLUS";

/** A login that `channel_binding=require` does not allow. */
export class UnboundLogin extends Error {
  constructor(reason: string) {
    super(
      `channel_binding is require, but ${reason}; ` +
        "connect with TLS as a user who logs in by scram-sha-256, or set channel_binding=prefer",
    );
  }
}

/**
 * Makes a client that has not connected yet refuse every login but a whole SCRAM-SHA-256-PLUS exchange. pg itself
 * answers whatever the server asks for, so each message is checked before pg hears of it.
 */
export function requireChannelBinding(client: PgClient): void {
  let proven = false;

  function objection(event: string | symbol, message: { mechanisms?: readonly string[] }): string | undefined {
    const unless = (reason: string): string =>
      "encrypted" in socketOf(client) ? reason : "the connection does not use TLS";
    switch (event) {
      case "authenticationCleartextPassword":
        return unless("the server asked for a clear-text password");
      case "authenticationMD5Password":
        return unless("the server asked for an MD5 password");
      case "authenticationSASL":
        proven = false;
        if ("encrypted" in socketOf(client) && message.mechanisms?.includes(BOUND_MECHANISM)) return undefined;
        return unless(`the server does not offer ${BOUND_MECHANISM}`);
      case "authenticationSASLFinal":
        // pg checks the server's signature in this message, and fails the login if it is wrong or comes too early.
        proven = true;
        return undefined;
      case "authenticationOk":
      case "readyForQuery":
        return proven ? undefined : unless("the server accepted the login without proving that it knows the password");
      default:
        return undefined;
    }
  }

  screenMessages(client, (event, message) => {
    const reason = objection(event, message);
    return reason === undefined ? undefined : new UnboundLogin(reason);
  });
}
