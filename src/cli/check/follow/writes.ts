import { is, kindName, kindOf, type Node, unwrap, walk } from "../compiler/syntax.js";

/**
 * A place where a variable may change.
 * - `assign`, `append` and `push` are `x = …`, `x += …` and `x.push(…)`.
 * - `lend` passes it to a call whose result is dropped, which may change an array or object.
 */
export interface Write {
  readonly kind: "assign" | "append" | "push" | "lend" | "other";
  readonly name: Node;
  readonly node: Node;
}

const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin)$/;
const ONLY_READS = /^(console\.\w+|.*\b(query\w*|exec|scalar|stream))$/s;

const byFile = new WeakMap<Node, Map<string, Write[]>>();

/** The writes in a file to any variable of this name, in order. */
export function writesTo(name: string, file: Node): readonly Write[] {
  let byName = byFile.get(file);
  if (!byName) {
    const found = new Map<string, Write[]>();
    walk(file, (node) => {
      for (const write of writesAt(node)) found.set(write.name.text, [...(found.get(write.name.text) ?? []), write]);
    });
    byName = found;
    byFile.set(file, byName);
  }
  return byName.get(name) ?? [];
}

function writesAt(node: Node): Write[] {
  const to = (target: Node, kind: Write["kind"]): Write[] =>
    rootsOf(target).map((name) => ({ kind: name === unwrap(target) ? kind : "other", name, node }));
  switch (kindOf(node)) {
    case "BinaryExpression": {
      const operator = node.operatorToken;
      if (is(operator, "EqualsToken")) return to(node.left, "assign");
      if (is(operator, "PlusEqualsToken")) return to(node.left, "append");
      return /^([-*/%&|^]|\*\*|<<|>>>?|&&|\|\||\?\?)=$/.test(operator.getText()) ? to(node.left, "other") : [];
    }
    case "PrefixUnaryExpression":
    case "PostfixUnaryExpression":
      return /^(PlusPlus|MinusMinus)/.test(kindName(node.operator)) ? to(node.operand, "other") : [];
    case "DeleteExpression":
      return to(node.expression, "other");
    case "CallExpression": {
      const callee = node.expression;
      const method = is(callee, "PropertyAccessExpression") ? callee.name!.text : "";
      if (MUTATORS.test(method)) return to(callee.expression, method === "push" ? "push" : "other");
      const statement = is(node.parent, "AwaitExpression") ? node.parent.parent : node.parent;
      const lent = is(statement, "ExpressionStatement") ? node.arguments!.filter((each) => is(each, "Identifier")) : [];
      return lent.length > 0 && !ONLY_READS.test(callee.getText()) ? lent.flatMap((name) => to(name, "lend")) : [];
    }
    default:
      return [];
  }
}

/** The variables that an assignment to `target` changes. */
function rootsOf(target: Node): Node[] {
  const node = unwrap(target);
  switch (kindOf(node)) {
    case "Identifier":
      return [node];
    case "PropertyAccessExpression":
    case "ElementAccessExpression":
    case "SpreadElement":
    case "SpreadAssignment":
      return rootsOf(node.expression);
    case "ArrayLiteralExpression":
      return node.elements.flatMap(rootsOf);
    case "ObjectLiteralExpression":
      return node.properties.flatMap((each) => rootsOf(each.initializer ?? each.name ?? each));
    default:
      return [];
  }
}
