import { ArgumentError, MappingError, messageOf } from "../../errors.js";
import type { Slot } from "../../mapping/declare/layout.js";
import { didYouMean } from "../../near-name.js";
import { type AssociationDeclaration, declaredAssociations } from "./association-decorators.js";
import { keysOf, type ModelInfo, modelOf, slotsOf } from "./model-info.js";

/** One step from a model to the next: `from` equals `to`, column by column. */
interface Hop {
  readonly from: readonly Slot[];
  readonly model: ModelInfo;
  readonly to: readonly Slot[];
}

export interface Association {
  readonly kind: "one" | "many";
  readonly name: string;
  readonly owner: ModelInfo;
  readonly target: ModelInfo;
  /** More than one when it goes through other models. */
  readonly hops: readonly Hop[];
  readonly optional: boolean;
}

export interface PolymorphicAssociation {
  readonly kind: "polymorphic";
  readonly name: string;
  readonly owner: ModelInfo;
  readonly members: readonly Association[];
  readonly optional: boolean;
}

type Direct = Exclude<AssociationDeclaration, { kind: "Polymorphic" }>;

const resolved = new WeakMap<ModelInfo, Map<string, Association | PolymorphicAssociation | "resolving">>();

/** Resolved on first use, by when the classes of a circular import all exist. */
export function associationOf(owner: ModelInfo, name: string): Association | PolymorphicAssociation {
  if (!resolved.has(owner)) resolved.set(owner, new Map());
  const known = resolved.get(owner)!;
  const found = known.get(name);
  if (found === "resolving") throw new MappingError(`${owner.name}.${name} goes through itself.`);
  if (found) return found;

  const declarations = declaredAssociations.of(owner.type);
  const declaration = declarations.get(name);
  if (!declaration) {
    throw new ArgumentError(
      `${owner.name} has no association "${name}".${didYouMean(String(name), declarations.keys())}`,
    );
  }
  try {
    known.set(name, "resolving");
    const association =
      declaration.kind === "Polymorphic" ? polymorphic(owner, name, declaration) : direct(owner, name, declaration);
    known.set(name, association);
    return association;
  } catch (cause) {
    known.delete(name);
    const advice = "Check its foreignKey, references and through.";
    throw new MappingError(`Cannot resolve ${owner.name}.${name}: ${messageOf(cause)} ${advice}`, {
      className: owner.name,
      property: name,
    });
  }
}

/** An association that leads to one model. */
export function plainAssociationOf(owner: ModelInfo, name: string): Association {
  const association = associationOf(owner, name);
  if (association.kind !== "polymorphic") return association;
  const members = association.members.map((member) => member.name).join(" or ");
  throw new ArgumentError(
    `${owner.name}.${name} is polymorphic, so it can only be preloaded as it is. Use ${members} here.`,
  );
}

function polymorphic(
  owner: ModelInfo,
  name: string,
  declaration: Exclude<AssociationDeclaration, Direct>,
): PolymorphicAssociation {
  const members = declaration.members.map((member) => plainAssociationOf(owner, member));
  const unfit = members.find(({ kind, optional }) => kind !== "one" || !optional);
  if (unfit) throw new MappingError(`Its member ${unfit.name} must be an optional @BelongsTo.`);
  return { kind: "polymorphic", name, owner, members, optional: declaration.optional ?? true };
}

function direct(owner: ModelInfo, name: string, declaration: Direct): Association {
  const target = modelOf(declaration.target());
  const { kind, through, foreignKey, references } = declaration;
  if (through !== undefined && (foreignKey ?? references) !== undefined) {
    throw new MappingError("With through, the keys are those of the associations that it follows.");
  }
  const hops =
    through === undefined ? [hop(owner, name, target, declaration)] : follow(owner, [through].flat(), target);
  const optional = declaration.optional ?? (kind !== "BelongsTo" || hops[0]!.from.some(({ field }) => field.nullable));
  return { kind: kind === "HasMany" ? "many" : "one", name, owner, target, hops, optional };
}

function hop(owner: ModelInfo, name: string, target: ModelInfo, { kind, foreignKey, references }: Direct): Hop {
  const [child, parent] = kind === "BelongsTo" ? [owner, target] : [target, owner];
  const stem =
    kind === "BelongsTo"
      ? name
      : owner.table.className.replace(/^\p{Lu}+(?!\p{Ll})|^./u, (start) => start.toLowerCase());
  if (
    kind !== "BelongsTo" &&
    foreignKey === undefined &&
    !child.layout.members.some(({ property }) => property === `${stem}Id`)
  ) {
    const back = leadingTo(child, parent, "BelongsTo");
    if (back.length === 1) {
      const { from, to } = plainAssociationOf(child, back[0]!).hops[0]!;
      return { from: slotsOf(parent, references ?? to.map(({ property }) => property)), model: target, to: from };
    }
  }
  const foreign = slotsOf(child, foreignKey ?? `${stem}Id`);
  const referenced = references === undefined ? keysOf(parent, "It") : slotsOf(parent, references);
  if (foreign.length !== referenced.length) {
    throw new MappingError(
      `The foreign key has ${foreign.length} column(s), and the key it points at has ${referenced.length}.`,
    );
  }
  return kind === "BelongsTo"
    ? { from: foreign, model: target, to: referenced }
    : { from: referenced, model: target, to: foreign };
}

/** The names of the associations of `model` whose target has the table of `target`. */
function leadingTo(model: ModelInfo, target: ModelInfo, kind?: Direct["kind"]): string[] {
  const fits = (declaration: AssociationDeclaration): boolean =>
    declaration.kind !== "Polymorphic" &&
    declaration.kind === (kind ?? declaration.kind) &&
    modelOf(declaration.target()).table === target.table;
  return [...declaredAssociations.of(model.type)].flatMap(([name, declaration]) => (fits(declaration) ? [name] : []));
}

function follow(owner: ModelInfo, path: readonly string[], target: ModelInfo): Hop[] {
  const hops: Hop[] = [];
  const here = (): ModelInfo => hops.at(-1)?.model ?? owner;
  for (const name of path) hops.push(...plainAssociationOf(here(), name).hops);
  if (path.length === 1 || here() !== target) {
    const names = leadingTo(here(), target);
    if (names.length !== 1) {
      throw new MappingError(
        `${here().name} has ${names.length} associations to ${target.name}; name each step: through: ["a", "b"].`,
      );
    }
    hops.push(...plainAssociationOf(here(), names[0]!).hops);
  }
  if (here() !== target) throw new MappingError(`It leads to ${here().name}, not ${target.name}.`);
  return hops;
}
