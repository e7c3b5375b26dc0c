/** Thrown where the choices so far lead nowhere: to a `throw`, or past the call. */
export const DEAD_END = Symbol("dead end");

/** A call is followed along at most this many paths. */
export const MAX_PATHS = 64;

/** One way through the conditions that a call's SQL depends on. */
export interface Path<T> {
  readonly value: T;
  /** One entry for each choice that was made, with its outcome. */
  readonly decisions: readonly string[];
  /** What was taken for granted, such as the length of a list. */
  readonly guess: string | undefined;
}

/** Decides what only the running program could, in every way in turn. */
export class Choices {
  /** Grows with each choice and guess, so that a result can be seen to rest on none. */
  uses = 0;
  #made = new Map<string, { index: number; count: number }>();
  #planned: number[] = [];
  #guess: string | undefined;

  /** One of `options`, and the same one whenever `key` comes again on this path. */
  pick<T>(key: string, options: readonly T[]): T {
    if (options.length === 0) throw DEAD_END;
    if (options.length === 1) return options[0]!;
    this.uses++;
    const name = `${key} of ${options.length}`;
    const choice = this.#made.get(name) ?? { index: this.#planned[this.#made.size] ?? 0, count: options.length };
    this.#made.set(name, choice);
    return options[choice.index]!;
  }

  guess(reason: string): void {
    this.uses++;
    this.#guess ??= reason;
  }

  /** Runs `follow` along every path. Undefined when there are too many. */
  explore<T>(follow: () => T): Path<T>[] | undefined {
    const paths: Path<T>[] = [];
    this.#planned = [];
    for (let runs = 0; runs < MAX_PATHS; runs++) {
      this.#made = new Map();
      this.#guess = undefined;
      try {
        const value = follow();
        const decisions = [...this.#made].map(([name, { index }]) => `${name}: ${index}`);
        paths.push({ value, decisions, guess: this.#guess });
      } catch (thrown) {
        if (thrown !== DEAD_END) throw thrown;
      }
      const made = [...this.#made.values()];
      const last = made.findLastIndex(({ index, count }) => index + 1 < count);
      if (last < 0) return paths;
      this.#planned = made.slice(0, last + 1).map(({ index }, i) => (i === last ? index + 1 : index));
    }
    return undefined;
  }
}
