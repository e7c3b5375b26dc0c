import { MappingError } from "../errors.js";
import type { ResultColumn } from "../values/pg-type.js";
import { explainMisfit } from "./misfit.js";
import { columnLabel, type Segment, SegmentScan, showSegments } from "./segment.js";
import { type Leaf, leafName } from "./shape.js";
import { tableEdges } from "./table-edges.js";

/** Which columns a target is given. */
export interface Span {
  readonly from: number;
  /** Whether it must take all the rest. If not, it may stop earlier. */
  readonly toEnd: boolean;
}

/** For each cut, the positions that it may fall on. Cut `k` is where leaf `k` starts; the last is where all end. */
type Cuts = readonly (readonly number[])[];

/**
 * Divides the columns among the leaves, or throws. It works on the set of positions open to each cut and never lists
 * whole divisions, which are exponentially many: the time is within leaves × columns².
 */
export function split(leaves: readonly Leaf[], columns: readonly ResultColumn[], span: Span): Segment[] {
  const splitter = new Splitter(leaves, columns);
  const everywhere = Array.from({ length: columns.length + 1 }, (_, position) => position);
  const fitting = (ends: readonly number[]): Cuts | undefined =>
    splitter.narrow([[span.from], ...leaves.slice(1).map(() => everywhere), ends]);

  // Strict targets that can take the rest of the row do so, as they would in a query of their own.
  const strict = leaves.every((leaf) => leaf.kind === "value" || leaf.layout.strict);
  const cuts =
    (span.toEnd || strict ? fitting([columns.length]) : undefined) ?? (span.toEnd ? undefined : fitting(everywhere));
  if (!cuts) throw explainMisfit(leaves, columns, span.from, span.toEnd);

  const edges = tableEdges(columns);
  const onEdges = splitter.narrow(
    cuts.map((cut) => (cut.some((at) => edges[at]) ? cut.filter((at) => edges[at]) : cut)),
  );
  const remaining = onEdges ?? cuts;
  const disputed = splitter.firstDispute(remaining);
  if (!disputed) return splitter.choose(remaining, "earliest");

  const readings = [splitter.choose(remaining, "earliest"), splitter.choose(remaining, "latest")];
  const { leaf, column } = disputed;
  throw new MappingError(
    `The columns can be divided in more than one way: it is ambiguous whether ${leafName(leaf)} takes ` +
      `${columnLabel(columns, column)}. Select every column of each class, or put a required column at the edge of each.` +
      `\nOne way:${showSegments(readings[0]!, columns)}\nAnother:${showSegments(readings[1]!, columns)}`,
    {
      className: leaf.kind === "class" ? leaf.layout.name : undefined,
      column: columns[column]!.name,
      position: column + 1,
    },
  );
}

class Splitter {
  readonly #leaves: readonly Leaf[];
  readonly #columns: readonly ResultColumn[];
  readonly #ranges: Map<number, readonly [number, number]>[];

  constructor(leaves: readonly Leaf[], columns: readonly ResultColumn[]) {
    this.#leaves = leaves;
    this.#columns = columns;
    this.#ranges = leaves.map(() => new Map());
  }

  /** Keeps the positions that are part of a whole division; undefined when there is none. */
  narrow(candidates: Cuts): Cuts | undefined {
    const cuts = [...candidates];
    for (let k = 0; k < this.#leaves.length; k++) {
      const reached = new Uint8Array(this.#columns.length + 1);
      for (const start of cuts[k]!) {
        const [least, most] = this.#range(k, start);
        reached.fill(1, least, most + 1);
      }
      cuts[k + 1] = cuts[k + 1]!.filter((end) => reached[end]);
    }
    for (let k = this.#leaves.length - 1; k >= 0; k--) {
      cuts[k] = cuts[k]!.filter((start) => this.#ends(cuts, k, start).length > 0);
    }
    return cuts[0]!.length > 0 ? cuts : undefined;
  }

  /** A column that a leaf reads under one of these divisions and not under another. */
  firstDispute(cuts: Cuts): { leaf: Leaf; column: number } | undefined {
    for (const [k, leaf] of this.#leaves.entries()) {
      // Every column in the widest reach must also be in the narrowest, unless the class skips it.
      const [starts, ends] = [cuts[k]!, cuts[k + 1]!];
      const possible = new Uint8Array(this.#columns.length);
      for (const start of starts) possible.fill(1, start, this.#ends(cuts, k, start).at(-1));
      const column = this.#columns.findIndex(
        ({ name }, at) =>
          possible[at] &&
          (at < starts.at(-1)! || at >= ends[0]!) &&
          (leaf.kind === "value" || leaf.layout.byName.has(name)),
      );
      if (column >= 0) return { leaf, column };
    }
    return undefined;
  }

  choose(cuts: Cuts, preference: "earliest" | "latest"): Segment[] {
    let end = cuts[0]![0]!;
    return this.#leaves.map((leaf, k) => {
      const start = end;
      end = this.#ends(cuts, k, start).at(preference === "earliest" ? 0 : -1)!;
      return { leaf, start, end };
    });
  }

  #ends(cuts: Cuts, k: number, start: number): number[] {
    const [least, most] = this.#range(k, start);
    return cuts[k + 1]!.filter((end) => end >= least && end <= most);
  }

  /** The nearest and the farthest end of a valid segment for leaf `k`. Every end between them is valid too. */
  #range(k: number, start: number): readonly [number, number] {
    let range = this.#ranges[k]!.get(start);
    if (!range) {
      range = this.#measure(this.#leaves[k]!, start);
      this.#ranges[k]!.set(start, range);
    }
    return range;
  }

  #measure(leaf: Leaf, start: number): readonly [number, number] {
    if (leaf.kind === "value") return [start + 1, start + 1];
    const scan = new SegmentScan(leaf.layout);
    let least = Number.POSITIVE_INFINITY;
    let end = start;
    while (end < this.#columns.length && scan.take(this.#columns[end]!.name) === "fits") {
      end++;
      if (scan.missing === 0) least = Math.min(least, end);
    }
    return [least, end];
  }
}
