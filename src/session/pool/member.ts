import type { Job, JobCallback } from "../../wire/request.js";
import type { Wire } from "../../wire/wire.js";
import { SLOW_MS, type Timings } from "./timings.js";

/** The most jobs in one connection's pipeline. It bounds the wait, and the doubt when the connection is lost. */
const MAX_PIPELINE = 16;

/** One connection of a pool, with what the pool knows of the work on it. */
export class Member {
  readonly wire: Wire;
  state: "idle" | "shared" | "reserved" = "idle";
  /** When it became idle, or when the job at the head of its pipeline got there. */
  since = performance.now();
  /** The jobs that are on it. */
  depth = 0;
  #slowJobs = 0;
  readonly #timings: Timings;

  constructor(wire: Wire, timings: Timings) {
    this.wire = wire;
    this.#timings = timings;
  }

  /** Whether a job put behind the present ones can expect to run soon. */
  isJoinable(now: number): boolean {
    const quick = this.#slowJobs === 0 && this.depth < MAX_PIPELINE && now - this.since < SLOW_MS;
    return this.state === "shared" && this.depth > 0 && quick;
  }

  run(job: Job, callback: JobCallback): void {
    const slow = this.#timings.isQuick(job) ? 0 : 1;
    this.state = "shared";
    if (this.depth++ === 0) this.since = performance.now();
    this.#slowJobs += slow;
    this.wire.submit(job, false, (error) => {
      const now = performance.now();
      // A quick failure says nothing about how long the statement takes.
      if (error === undefined || now - this.since >= SLOW_MS) this.#timings.record(job, now - this.since);
      this.since = now;
      this.depth--;
      this.#slowJobs -= slow;
      callback(error);
    });
  }
}
