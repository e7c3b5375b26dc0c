import { builtInTypes } from "../../values/formats/pg-type.js";
import { t } from "../../values/t.js";
import { Answer } from "../../wire/protocol/answer.js";
import { Request } from "../../wire/request.js";
import { Block } from "./block.js";

const INT4 = 23;
const specimens: object[] = [];

/**
 * A full garbage collection drops V8's shape for a class that has no instance at that moment, and all optimised code that
 * knows the shape. Between requests there is none of these, so one of each is kept.
 */
export function keepSpecimens(): void {
  if (specimens.length > 0) return;
  const block = new Block((p) => [p.scalar("", t.int), p.exec("")]);
  block.calls[0]!.open([{ name: "", tableOid: 0, columnNumber: 0, type: builtInTypes.get(INT4)!, binary: true }]);
  specimens.push(block, new Request("block", block.calls), new Answer("ready", () => {}));
}
