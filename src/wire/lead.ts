import { Status } from "./protocol/codes.js";
import type { Link } from "./protocol/link.js";
import { type DatabaseError, Receiver } from "./protocol/receiver.js";
import { queryError } from "./protocol/server-error.js";

/**
 * A BEGIN, SAVEPOINT or RELEASE that has no round trip of its own. It goes ahead of a request with no Sync between, so
 * if it fails, the server skips that request.
 */
export class Lead extends Receiver {
  readonly endsWith = "completion";
  readonly text: string;
  readonly begins: boolean;
  isDone = false;
  #onEnd: ((error?: unknown) => void) | undefined;
  readonly #confirmed: () => void;

  constructor(text: string, confirmed: () => void) {
    super();
    this.text = text;
    this.begins = text.startsWith("begin");
    this.#confirmed = confirmed;
  }

  write(link: Link, onEnd: (error?: unknown) => void): void {
    this.#onEnd = onEnd;
    link.run(this.text);
    if (this.begins) {
      // Its answer comes at once, so that a connection which is lost later is known to have begun.
      link.out.flush();
      // What is written behind it runs in the transaction, or not at all.
      link.status = Status.inTransaction;
    }
    link.expect(this);
  }

  override completed(): void {
    this.isDone = true;
    this.#confirmed();
    this.#onEnd!();
  }

  refused(error: DatabaseError): void {
    this.#onEnd!(queryError(error, this.text));
  }
}
