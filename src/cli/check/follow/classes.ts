import type { Class } from "../../../mapping/declare/metadata.js";
import type { Type } from "../compiler/compiler.js";
import { excerpt, hasModifier, is, kindName, type Node, unwrap } from "../compiler/syntax.js";
import { type Context, Frame } from "./context.js";
import { sourceOf } from "./functions.js";
import { isOurDecorator, NAMES_DECORATOR } from "./library.js";
import { defineLazily, keyOf, memberValue } from "./literals.js";
import { Unknown } from "./unknown.js";

const sources = new WeakMap<object, { readonly node: Node; readonly context: Context }>();

export function isProjectClass(value: unknown): value is Class {
  return typeof value === "function" && sources.has(value);
}

/** A field's declaration, in a class of the project's or one that it extends, with what the compiler knows of it. */
export function declaredField(type: Class, property: string): { node: Node; type: Type; context: Context } | undefined {
  const source = sources.get(type);
  if (!source) return undefined;
  const { context } = source;
  const node = source.node.members.find(
    (member) => is(member, "PropertyDeclaration") && member.name!.text === property && !isStatic(member),
  );
  if (!node) return declaredField(Object.getPrototypeOf(type), property);
  return { node, type: context.project.types.at(node.name!), context };
}

function isStatic(member: Node): boolean {
  return hasModifier(member, "StaticKeyword");
}

/** An empty class with the name, the parent and the static members of one of the project's, and our decorators applied. */
export function classOf(context: Context, node: Node, frame: Frame): Class {
  const type = class extends parentOf(context, node, frame) {};
  const named = node.name ?? (is(node.parent, "VariableDeclaration") ? node.parent.name : undefined);
  Object.defineProperty(type, "name", { value: named?.text ?? "" });
  sources.set(type, { node, context });
  const inside = new Frame(node, frame, type);
  for (const member of node.members) {
    if (!member.name) continue;
    const key = (): string => keyOf(context, member.name!, frame);
    if (isStatic(member)) defineLazily(type, key(), () => memberValue(context, member, inside, type));
    else for (const decorate of ourDecorators(context, member, frame)) decorate(type.prototype, key());
  }
  for (const decorate of ourDecorators(context, node, frame)) decorate(type);
  return type;
}

function parentOf(context: Context, node: Node, frame: Frame): Class {
  const clause = node.heritageClauses?.find(({ token }) => kindName(token) === "ExtendsKeyword");
  if (!clause) return class {};
  const expression = unwrap(clause.types[0]!);
  // One of the language's, such as Error, declares no columns.
  if (is(expression, "Identifier") && context.project.meaningOf(expression)?.origin === "platform") return class {};
  const parent = context.evaluate(expression, frame);
  if (parent instanceof Unknown) throw parent;
  return parent as Class;
}

/** Other libraries' decorators are passed over, but not one that may hide ours. */
function ourDecorators(context: Context, node: Node, frame: Frame) {
  const { project } = context;
  return (node.modifiers ?? []).flatMap((modifier) => {
    if (!is(modifier, "Decorator")) return [];
    const { expression } = modifier;
    const value = context.evaluate(expression, frame);
    if (isOurDecorator(value)) return [value];
    const callee = is(expression, "CallExpression") ? expression.expression : expression;
    const meaning = project.meaningOf(callee.name ?? callee);
    const texts = [expression, sourceOf(value), ...(meaning?.nodes ?? [])].map((each) => each?.getText() ?? "");
    const isOurs =
      meaning?.origin === "rowsplit" || project.nameOfType(project.types.at(expression))?.origin === "rowsplit";
    if (isOurs && value instanceof Unknown) throw value;
    if (!isOurs && !texts.some((text) => NAMES_DECORATOR.test(text))) return [];
    throw new Unknown(expression, `what the decorator ${excerpt(modifier)} declares cannot be followed`);
  });
}
