import type { Request } from "./request.js";

/**
 * Requests that failed on an outdated description, without effect, and wait for the pipeline to drain. A retry runs
 * after the requests that were sent behind it, so where call order counts it is allowed only among pure reads.
 */
export class StaleRequests {
  #waiting: Request[] = [];
  #answered = 0;
  #lastAny = 0;
  #lastWrite = 0;

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  add(request: Request): void {
    request.sequence = ++this.#answered;
    this.#waiting.push(request);
  }

  /** Notes a request that ran. */
  overtake(request: Request): void {
    if (this.isEmpty) return;
    this.#lastAny = ++this.#answered;
    if (!request.onlyReads) this.#lastWrite = this.#lastAny;
  }

  /** Gives the requests to retry, in order, and fails the others. */
  release(): Request[] {
    const retries: Request[] = [];
    for (const request of this.takeAll()) {
      if (request.ordered && request.sequence < (request.onlyReads ? this.#lastWrite : this.#lastAny)) request.settle();
      else {
        request.reset(true);
        retries.push(request);
      }
    }
    return retries;
  }

  takeAll(): Request[] {
    const requests = this.#waiting;
    this.#waiting = [];
    return requests;
  }
}
