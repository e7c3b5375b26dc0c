import type { Decoder } from "./decoder.js";
import { decodeText } from "./text.js";

// A joined entity's strings, and labels such as a status, repeat from row to row. Giving the same string again spares
// decoding it, and spares the garbage collector a copy for each row. One small table serves every column.

const SLOT_BITS = 11;
const LONGEST = 128;
/** A column is judged after each run of this many values. */
const TRIAL = 256;
/** One that mostly missed goes without the table for this many values. */
const REST = 16 * 1024;

const texts = new Array<string>(1 << SLOT_BITS).fill("");
const lengths = new Uint8Array(1 << SLOT_BITS);
const bytes = new Uint8Array(LONGEST << SLOT_BITS);

/** Looks at a few bytes only, mostly the last, where similar values tend to differ. `end - start` is at least 1. */
function slotOf(buffer: Buffer, start: number, end: number): number {
  const length = end - start;
  let hash = (length << 16) | (buffer[start]! << 8) | buffer[start + (length >> 1)]!;
  for (let at = Math.max(start, end - 4); at < end; at++) hash = (Math.imul(hash, 131) + buffer[at]!) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function holds(slot: number, buffer: Buffer, start: number, end: number): boolean {
  if (lengths[slot] !== end - start) return false;
  for (let at = start, kept = slot * LONGEST; at < end; at++, kept++) if (buffer[at] !== bytes[kept]) return false;
  return true;
}

function keep(slot: number, buffer: Buffer, start: number, end: number): void {
  texts[slot] = decodeText(buffer, start, end);
  lengths[slot] = end - start;
  for (let at = start, kept = slot * LONGEST; at < end; at++, kept++) bytes[kept] = buffer[at]!;
}

/** Decodes as `decodeText` does, for one column. */
export function repeatedTextDecoder(): Decoder<string> {
  // It begins at rest, so that a statement that gives few rows leaves nothing in the table.
  let resting = TRIAL;
  let tried = 0;
  let misses = 0;
  return (buffer, start, end) => {
    if (resting > 0 || end === start || end - start > LONGEST) {
      if (resting > 0) resting--;
      return decodeText(buffer, start, end);
    }
    const slot = slotOf(buffer, start, end);
    if (!holds(slot, buffer, start, end)) {
      keep(slot, buffer, start, end);
      misses++;
    }
    if (++tried === TRIAL) {
      if (misses > TRIAL * 0.75) resting = REST;
      tried = misses = 0;
    }
    return texts[slot]!;
  };
}
