import type { Client } from "pg";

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
export function requireChannelBinding({ connection }: Client): void {
  const emit = connection.emit.bind(connection);
  let proven = false;
  let refused = false;

  function objection(event: string | symbol, message: { mechanisms?: readonly string[] }): string | undefined {
    const unless = (reason: string): string =>
      "encrypted" in connection.stream ? reason : "the connection does not use TLS";
    switch (event) {
      case "authenticationCleartextPassword":
        return unless("the server asked for a clear-text password");
      case "authenticationMD5Password":
        return unless("the server asked for an MD5 password");
      case "authenticationSASL":
        proven = false;
        if ("encrypted" in connection.stream && message.mechanisms?.includes(BOUND_MECHANISM)) return undefined;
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

  connection.emit = (event: string | symbol, ...args: unknown[]): boolean => {
    // More requests may follow in the chunk that held the refused one.
    if (refused && String(event).startsWith("authentication")) return false;
    const reason = objection(event, args[0] as object);
    if (reason === undefined) return emit(event, ...args);
    refused = true;
    return emit("error", new UnboundLogin(reason));
  };
}
