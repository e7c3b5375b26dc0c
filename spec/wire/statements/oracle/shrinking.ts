import fc from "fast-check";
import type { Group, Statement } from "./sequences.js";

/** Shrinks a sequence by leaving out ever shorter runs of statements, until each that remains is needed. */
export class Shrinking extends fc.Arbitrary<Group[]> {
  readonly #sequences: fc.Arbitrary<Group[]>;

  constructor(sequences: fc.Arbitrary<Group[]>) {
    super();
    this.#sequences = sequences;
  }

  generate(random: fc.Random): fc.Value<Group[]> {
    return printable(this.#sequences.generate(random, undefined).value, Number.POSITIVE_INFINITY);
  }

  canShrinkWithoutContext(_value: unknown): _value is Group[] {
    return false;
  }

  shrink(groups: Group[], longestCut: unknown): fc.Stream<fc.Value<Group[]>> {
    return fc.stream(shorter(groups, longestCut as number));
  }
}

function* shorter(groups: readonly Group[], longestCut: number): Generator<fc.Value<Group[]>> {
  const length = groups.flatMap(({ statements }) => statements).length;
  for (let cut = Math.min(longestCut, Math.ceil(length / 2)); cut > 0; cut >>= 1) {
    for (let end = length; end > 0; end -= cut) yield printable(without(groups, end - cut, end), cut * 2);
  }
}

function without(groups: readonly Group[], start: number, end: number): Group[] {
  let position = -1;
  return groups
    .map(({ way, statements }) => ({ way, statements: statements.filter(() => ++position < start || position >= end) }))
    .filter(({ statements }) => statements.length > 0);
}

function printable(groups: Group[], longestCut: number): fc.Value<Group[]> {
  const line = ({ method, text, args }: Statement) =>
    `\n    ${method}: ${text}${args.length > 0 ? `  ${JSON.stringify(args)}` : ""}`;
  const print = () =>
    `${groups.map(({ way, statements }, i) => `\n  ${i + 1}. ${way}${statements.map(line).join("")}`).join("")}\n`;
  return new fc.Value(Object.defineProperty(groups, fc.toStringMethod, { value: print }), longestCut);
}
