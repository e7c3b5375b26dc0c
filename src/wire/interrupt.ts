import type { Link } from "./protocol/link.js";
import type { Transport } from "./protocol/transport.js";
import type { Request } from "./request.js";

/** The server ignores a cancel request that arrives before its statement starts, so it is repeated. */
const FIRST_REPEAT_MS = 25;
/** A server that has not stopped a statement, or rolled back, by then is taken to be unreachable. */
export const GRACE_MS = 5000;

/**
 * Cancels `request`, which is alone on the connection. Resolves when it has ended and no cancel request is still on
 * its way; only then may anything else be sent. Where that cannot be assured, the connection is destroyed.
 */
export async function interrupt(
  request: Request,
  ended: Promise<void>,
  transport: Transport,
  link: Link,
): Promise<void> {
  if (!transport.cancel) return ended;
  const giveUp = setTimeout(
    () => link.destroy(new Error(`the server did not answer a cancel request within ${GRACE_MS / 1000} s`)),
    GRACE_MS,
  );
  try {
    for (let delay = FIRST_REPEAT_MS; !request.settled; delay *= 2) {
      await transport.cancel();
      let timer: NodeJS.Timeout | undefined;
      await Promise.race([ended, new Promise((resolve) => (timer = setTimeout(resolve, delay)))]);
      clearTimeout(timer);
    }
  } catch (cause) {
    link.destroy(cause);
  } finally {
    clearTimeout(giveUp);
  }
}
