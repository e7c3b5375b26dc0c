import { is, kindOf, type Node, ownerOf, walk } from "../compiler/syntax.js";
import { DEAD_END } from "./choices.js";
import { type Context, Frame } from "./context.js";
import { equals } from "./operators.js";
import { Unknown } from "./unknown.js";

export type Callable = (...args: unknown[]) => unknown;

const sources = new WeakMap<object, Node>();

/** The project's function that a value stands for. */
export function sourceOf(value: unknown): Node | undefined {
  return typeof value === "function" ? sources.get(value) : undefined;
}

/** Works out what one of the project's functions returns. No statement is run for its effects. */
export function closure(context: Context, fn: Node, outer: Frame, self?: unknown): Callable {
  const call: Callable = (...args) => {
    const frame = new Frame(fn, outer, is(fn, "ArrowFunction") ? outer.self : self);
    const parameters = fn.parameters.filter(({ name }) => !(is(name, "Identifier") && name!.text === "this"));
    for (const [i, parameter] of parameters.entries()) {
      frame.values.set(parameter, parameter.dotDotDotToken ? args.slice(i) : args[i]);
    }
    const body = fn.body!;
    return is(body, "Block") ? returnedBy(context, body.statements, frame)?.value : context.evaluate(body, frame);
  };
  sources.set(call, fn);
  return call;
}

/** Undefined when the statements end without returning. */
function returnedBy(context: Context, statements: readonly Node[], frame: Frame): { value: unknown } | undefined {
  for (const statement of statements) {
    if (is(statement, "BreakStatement")) break;
    if (is(statement, "ThrowStatement")) throw DEAD_END;
    const returned = holdsReturn(statement) && returnedIn(context, statement, frame);
    if (returned) return returned;
  }
  return undefined;
}

function returnedIn(context: Context, statement: Node, frame: Frame): { value: unknown } | undefined {
  switch (kindOf(statement)) {
    case "ReturnStatement":
      return { value: statement.expression && context.evaluate(statement.expression, frame) };
    case "Block":
      return returnedBy(context, statement.statements, frame);
    case "IfStatement": {
      const isTrue = context.isTrue(context.evaluate(statement.expression, frame));
      const branch = isTrue ? statement.thenStatement : statement.elseStatement;
      return branch && returnedBy(context, [branch], frame);
    }
    case "SwitchStatement": {
      const { clauses } = statement.caseBlock;
      const given = context.evaluate(statement.expression, frame);
      const literals = given instanceof Unknown && context.project.types.literals(context.project.types.at(given.node));
      const value = literals ? context.choices.pick(given.key, literals) : given;
      const matches = (clause: Node) =>
        is(clause, "CaseClause") && context.isTrue(equals(value, context.evaluate(clause.expression, frame), clause));
      const first = clauses.find(matches) ?? clauses.find((clause) => is(clause, "DefaultClause"));
      const reached = first ? clauses.slice(clauses.indexOf(first)).flatMap((clause) => [...clause.statements]) : [];
      return returnedBy(context, reached, frame);
    }
    default:
      return { value: new Unknown(statement) };
  }
}

function holdsReturn(statement: Node): boolean {
  let found = false;
  walk(statement, (node) => {
    found ||= is(node, "ReturnStatement") && ownerOf(node) === ownerOf(statement);
  });
  return found;
}
