// A `Date` holds milliseconds, and PostgreSQL microseconds. The rest is kept in a private field on the `Date` itself,
// which no comparison, copy or printout sees, and which costs far less than a hidden property or a WeakMap.

import { sharedSymbol } from "../../foreign.js";

/** Within this many milliseconds of 1970, about 285 years, a number holds the microseconds exactly. */
const NEAR_MS = Math.floor(Number.MAX_SAFE_INTEGER / 1000) - 1;

/** Returning its argument makes a subclass add its fields to that object. With `null`, none is made to be thrown away. */
class Adopter extends null {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: the only way to put a private field on another class's object
    return target;
  }
}

/** What the next stamp gets. A field that is defined with its value is written once, not twice. */
let pending: number | bigint = 0.5;

class Stamp extends Adopter {
  /** While one lives, a full collection keeps V8's shape for them, and with it the readers' optimised code. */
  static readonly specimen = new Stamp(new Date(0));
  /** Microseconds since 1970. The whole time is kept, so that a change shows. */
  readonly #exact = pending;

  constructor(date: Date) {
    super(date);
  }

  static read(date: Date): number {
    if (!(#exact in date)) return 0;
    const [exact, ms] = [date.#exact, date.getTime()];
    if (Number.isNaN(ms)) return 0;
    const extra = typeof exact === "number" ? exact - ms * 1000 : Number(exact - BigInt(ms) * 1000n);
    return extra > 0 && extra < 1000 ? extra : 0;
  }
}

function stamp(ms: number, micros: number): Date {
  const date = new Date(ms);
  if (micros === 0) return date;
  pending = Math.abs(ms) > NEAR_MS ? BigInt(ms) * 1000n + BigInt(micros) : ms * 1000 + micros;
  // The result is `date` itself. It is used, so that no bundler takes the call for dead code.
  return new Stamp(date) as object as Date;
}

interface Stamps {
  readonly make: typeof stamp;
  readonly read: (date: Date) => number;
}

// A private field shows only to the class that made it. So the first copy of this package in a realm leaves its two
// functions on that realm's `Date`, where later copies, and code in other realms, find them.
const STAMPS = sharedSymbol("stamps");
const stampsOf = (type: unknown): Stamps | undefined => (type as Record<symbol, Stamps> | undefined)?.[STAMPS];
const stamps: Stamps = stampsOf(Date) ?? { make: stamp, read: Stamp.read };
Reflect.defineProperty(Date, STAMPS, { value: stamps });

/** A plain `Date` at `ms` that remembers `micros`, 0 to 999, more microseconds. */
export const exactDate: (ms: number, micros: number) => Date = stamps.make;

/** The microseconds past what `date` shows: 0 unless it is from {@link exactDate} and its time is unchanged. */
export function extraMicros(date: Date): number {
  return stamps.read(date) || (stampsOf(date.constructor)?.read(date) ?? 0);
}

export function copyDate(date: Date): Date {
  return exactDate(date.getTime(), extraMicros(date));
}
