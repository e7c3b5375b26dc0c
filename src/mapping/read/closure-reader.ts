import {
  Cells,
  columnDecoder,
  defineProperty,
  NO_COLUMN,
  needsDefining,
  ReadFailure,
  type ReadNode,
  type RowReader,
} from "./reader.js";

type Part = (buffer: Buffer, lists: unknown[][] | undefined) => unknown;

/** A reader made of closures, for where code generation is forbidden. `width` is the number of columns it may touch. */
export function closureReader(root: ReadNode, width: number, gap = 0): RowReader {
  const cells = new Cells(width, gap);
  let current = NO_COLUMN;

  function build(node: ReadNode): Part {
    switch (node.kind) {
      case "cell": {
        const decode = columnDecoder(node.decode);
        return (buffer) => {
          current = node.column;
          const start = cells.starts[current]!;
          const length = cells.lengths[current]!;
          return length < 0 ? node.whenNull() : decode(buffer, start, start + length);
        };
      }
      case "default":
        return () => {
          current = NO_COLUMN;
          return node.make();
        };
      case "optional": {
        const inner = build(node.inner);
        return (buffer, lists) => (cells.allNull(node.presence) ? null : inner(buffer, lists));
      }
      case "tuple": {
        const items = node.items.map(build);
        return (buffer, lists) => items.map((item) => item(buffer, lists));
      }
      case "object": {
        const properties = node.properties.map(([name, value]) => ({ name, read: build(value) }));
        return (buffer, lists) => {
          current = NO_COLUMN;
          const object = (node.type ? new node.type() : {}) as Record<string, unknown>;
          for (const { name, read } of properties) {
            if (needsDefining(name)) defineProperty(object, name, read(buffer, lists));
            else object[name] = read(buffer, lists);
          }
          return object;
        };
      }
      case "list":
        return (_, lists) => {
          lists![node.index] = [];
          return lists![node.index];
        };
    }
  }

  const read = build(root);
  return (buffer, start, lists) => {
    cells.locate(buffer, start);
    try {
      return read(buffer, lists);
    } catch (cause) {
      throw new ReadFailure(current, cause);
    }
  };
}
