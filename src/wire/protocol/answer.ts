import { decodeText } from "../../values/formats/text.js";
import type { Link } from "./link.js";
import { type DatabaseError, type Field, Receiver } from "./receiver.js";

/** The replies to one question that the wire asks on its own account. */
export class Answer extends Receiver {
  parameterOids: readonly number[] = [];
  fields: readonly Field[] = [];
  /** The first cell of each row. */
  readonly texts: string[] = [];
  error: DatabaseError | undefined;
  /** False when the server never got to the question. */
  reached = true;
  readonly endsWith: Receiver["endsWith"];
  readonly #done: () => void;

  constructor(endsWith: Receiver["endsWith"], done: () => void) {
    super();
    this.endsWith = endsWith;
    this.#done = done;
  }

  get failed(): boolean {
    return this.error !== undefined || !this.reached;
  }

  override parameters(typeOids: readonly number[]): void {
    this.parameterOids = typeOids;
  }

  override described(fields: readonly Field[]): void {
    this.fields = fields;
    if (this.endsWith === "description") this.#done();
  }

  override row(buffer: Buffer, start: number): void {
    this.texts.push(decodeText(buffer, start + 4, start + 4 + buffer.readInt32BE(start)));
  }

  override completed(): void {
    if (this.endsWith === "completion") this.#done();
  }

  override ready(): void {
    this.#done();
  }

  refused(error: DatabaseError): void {
    this.error = error;
    if (this.endsWith !== "ready") this.#done();
  }

  override skipped(): void {
    this.reached = false;
    this.#done();
  }
}

/**
 * Ends the question in `link.out` and waits for its answer. Inside a block it ends with Flush, because a Sync would
 * commit the block's earlier statements. Elsewhere it ends with Sync, which leaves nothing open.
 */
export function ask(link: Link, lastReply: "description" | "completion", insideBlock: boolean): Promise<Answer> {
  return new Promise((resolve) => {
    const answer: Answer = new Answer(insideBlock ? lastReply : "ready", () => resolve(answer));
    if (insideBlock) link.out.flush();
    else link.out.sync();
    link.expect(answer);
  });
}
