import { EVERYTHING, SETTINGS, TEMPORARY_OBJECTS } from "./probe.js";

/** Marked GUC_REPORT in every supported server. `search_path` joins them in 18, which shows when it is first reported. */
const REPORTED = ["session_authorization", "timezone", "datestyle", "intervalstyle", "standard_conforming_strings"];

/** What is known of a session's settings, and the key that statements are remembered under. */
export class KnownSettings {
  /** Equal keys mean equal settings. */
  key = "";
  /** The settings whose change the server reports, just before ReadyForQuery. */
  readonly reported = new Set(REPORTED);
  /** The settings that may differ from how the session began. Only these are in the key, so most sessions never ask. */
  readonly varied = new Set<string>();
  readonly #values = new Map<string, string>();
  /** For the rest of a block: in the place of a value, the words that set it. */
  readonly #assumed = new Map<string, string>();

  get(name: string): string | undefined {
    return this.#values.get(name);
  }

  /** Every value, in the order of {@link EVERYTHING}; undefined unless all have been seen, and none is assumed. */
  get all(): string[] | undefined {
    return this.isComplete && this.#assumed.size === 0 ? EVERYTHING.map((name) => this.#values.get(name)!) : undefined;
  }

  get isComplete(): boolean {
    return this.#values.has(TEMPORARY_OBJECTS);
  }

  /** Takes a value from the server, and tells whether it changed. `ifUnseen` is the answer for a first value. */
  learn(name: string, value: string, ifUnseen: boolean): boolean {
    const before = this.#values.get(name);
    this.#values.set(name, value);
    if (before === undefined ? !ifUnseen : before === value) return false;
    if (name !== TEMPORARY_OBJECTS) this.varied.add(name);
    this.#rekey();
    return true;
  }

  isAssumed(name: string): boolean {
    return this.#assumed.has(name);
  }

  assume(name: string, source: string | undefined): void {
    if (source === undefined) this.#assumed.delete(name);
    else this.#assumed.set(name, source);
    this.#rekey();
  }

  dropAssumptions(): void {
    if (this.#assumed.size === 0) return;
    this.#assumed.clear();
    this.#rekey();
  }

  #rekey(): void {
    let key = "";
    for (const name of SETTINGS) {
      const assumed = this.#assumed.get(name);
      if (assumed !== undefined) key += `${name}~${assumed}\0`;
      else if (this.varied.has(name)) key += `${name}=${this.#values.get(name)}\0`;
    }
    this.key = key;
  }
}
