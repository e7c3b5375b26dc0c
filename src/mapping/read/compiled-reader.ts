import {
  columnDecoder,
  defineProperty,
  NO_COLUMN,
  needsDefining,
  ReadFailure,
  type ReadNode,
  type RowReader,
} from "./reader.js";

let readersCompiled = 0;

/**
 * A reader as one straight-line function, in which V8 sees a single class and decoder at each site and inlines them.
 * The source holds only fixed text and our own counters: names, classes and decoders reach it as constants.
 * Throws an `EvalError` where code generation is forbidden.
 */
export function compiledReader(root: ReadNode, width: number, gap = 0): RowReader {
  const constants: unknown[] = [];
  const lines: string[] = [];
  let variables = 0;

  const constant = (value: unknown): string => `c${constants.push(value) - 1}`;
  const declare = (expression: string): string => {
    lines.push(`let v${variables} = ${expression};`);
    return `v${variables++}`;
  };

  /** Writes the statements that build `node`, and gives the variable that holds the result. */
  function emit(node: ReadNode): string {
    switch (node.kind) {
      case "cell": {
        const [start, length] = [`start${node.column}`, `length${node.column}`];
        lines.push(`column = ${node.column};`);
        const decoded = `${constant(columnDecoder(node.decode))}(buffer, ${start}, ${start} + ${length})`;
        return declare(`${length} < 0 ? ${constant(node.whenNull)}() : ${decoded}`);
      }
      case "default":
        lines.push(`column = ${NO_COLUMN};`);
        return declare(`${constant(node.make)}()`);
      case "optional": {
        const result = declare("null");
        lines.push(`if (${node.presence.map((column) => `length${column} >= 0`).join(" || ")}) {`);
        const inner = emit(node.inner);
        lines.push(`${result} = ${inner}; }`);
        return result;
      }
      case "tuple":
        return declare(`[${node.items.map(emit).join(", ")}]`);
      case "object": {
        lines.push(`column = ${NO_COLUMN};`);
        const object = declare(node.type ? `new ${constant(node.type)}()` : "{}");
        for (const [name, child] of node.properties) {
          const [key, value] = [constant(name), emit(child)];
          const define = needsDefining(name) && constant(defineProperty);
          lines.push(define ? `${define}(${object}, ${key}, ${value});` : `${object}[${key}] = ${value};`);
        }
        return object;
      }
      case "list":
        return declare(`lists[${node.index}] = []`);
    }
  }

  for (let column = 0; column < width; column++) {
    lines.push(
      `const length${column} = buffer[at] << 24 | buffer[at + 1] << 16 | buffer[at + 2] << 8 | buffer[at + 3];`,
      `const start${column} = at + 4;`,
      `at = length${column} < 0 ? start${column} : start${column} + length${column};`,
    );
    if (gap > 0) lines.push(`at += ${gap};`);
  }
  const result = emit(root);
  const failure = constant(ReadFailure);
  // The counter keeps two readers from having the same source, for which V8 would share its type feedback.
  const source = `"use strict";
    const [${constants.map((_, index) => `c${index}`).join(", ")}] = constants;
    return function readRow${readersCompiled++}(buffer, at, lists) {
      let column = ${NO_COLUMN};
      try {
        ${lines.join("\n")}
        return ${result};
      } catch (cause) {
        throw new ${failure}(column, cause);
      }
    };`;
  return new Function("constants", source)(constants) as RowReader;
}
