// A `Date` holds milliseconds, and PostgreSQL microseconds. The rest is kept in private fields on the `Date` itself,
// which no comparison, copy or printout sees, and which cost far less than a hidden property or a WeakMap.

/** Returning its argument makes a subclass add its fields to that object. */
class Adopter {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: the only way to put a private field on another class's object
    return target;
  }
}

class Stamp extends Adopter {
  /** The time that the microseconds belong to. It is only there to notice a change. */
  readonly #ms: number;
  readonly #micros: number;

  constructor(date: Date, ms: number, micros: number) {
    super(date);
    this.#ms = ms;
    this.#micros = micros;
  }

  static read(date: Date): number {
    return #ms in date && date.#ms === date.getTime() ? date.#micros : 0;
  }
}

/** A plain `Date` at `ms` that remembers `micros`, 0 to 999, more microseconds. */
export function exactDate(ms: number, micros: number): Date {
  const date = new Date(ms);
  // The result is `date` itself. It is used, so that no bundler takes the call for dead code.
  return micros === 0 ? date : (new Stamp(date, ms, micros) as object as Date);
}

/** The microseconds past what `date` shows: 0 unless it is from {@link exactDate} and its time is unchanged. */
export function extraMicros(date: Date): number {
  return Stamp.read(date);
}

export function copyDate(date: Date): Date {
  return exactDate(date.getTime(), extraMicros(date));
}
