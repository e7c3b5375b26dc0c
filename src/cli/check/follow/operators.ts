import { kindName, kindOf, type Node } from "../compiler/syntax.js";
import type { Context, Frame } from "./context.js";
import { Unknown } from "./unknown.js";

/** The opposite of a condition that is not known, so that one choice decides both. */
export class Negation extends Unknown {
  constructor(
    node: Node,
    readonly of: Unknown,
  ) {
    super(node, of);
  }

  override at(node: Node): Unknown {
    return new Negation(node, this.of);
  }
}

function not(value: unknown, node: Node): unknown {
  return value instanceof Unknown ? new Negation(node, value) : !value;
}

/** `x === undefined` is taken to go with `!x`, as programs mix the two. */
export function equals(left: unknown, right: unknown, node: Node, loosely = false): unknown {
  const [unknown, other] = left instanceof Unknown ? [left, right] : [right, left];
  if (!(unknown instanceof Unknown)) return loosely ? (left ?? null) === (right ?? null) : left === right;
  if (other === undefined || other === null) return not(unknown, node);
  return new Unknown(node, unknown, typeof other === "string" ? `${unknown.key} === "${other}"` : undefined);
}

const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => unknown>> = {
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "<<": (a, b) => a << b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
};

export function binary(context: Context, node: Node, frame: Frame): unknown {
  const left = context.evaluate(node.left, frame);
  const right = (): unknown => context.evaluate(node.right, frame);
  const operator = node.operatorToken.getText();
  switch (kindOf(node.operatorToken)) {
    case "AmpersandAmpersandToken":
      return context.isTrue(left) ? right() : left;
    case "BarBarToken":
      return context.isTrue(left) ? left : right();
    case "QuestionQuestionToken":
      return left instanceof Unknown && !context.isTrue(left) ? right() : (left ?? right());
    case "EqualsEqualsToken":
    case "EqualsEqualsEqualsToken":
      return equals(left, right(), node, operator === "==");
    case "ExclamationEqualsToken":
    case "ExclamationEqualsEqualsToken":
      return not(equals(left, right(), node, operator === "!="), node);
  }
  const other = right();
  if (typeof left === "number" && typeof other === "number") {
    return operator === "+" ? left + other : (ARITHMETIC[operator]?.(left, other) ?? new Unknown(node));
  }
  const isText = operator === "+" && (typeof left === "string" || typeof other === "string");
  return isText ? context.text(left) + context.text(other) : new Unknown(node);
}

export function unary(context: Context, node: Node, frame: Frame): unknown {
  const operand = context.evaluate(node.operand, frame);
  const operator = kindName(node.operator);
  if (operator === "ExclamationToken") return not(operand, node);
  return operator === "MinusToken" && typeof operand === "number" ? -operand : new Unknown(node);
}
