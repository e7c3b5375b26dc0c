import { didYouMean } from "./near-name.js";

/** For each option, the `typeof` results it may have, joined by `|`; or `*` for any. */
export type OptionTypes = Readonly<Record<string, string>>;

/** What is wrong with an options object, as a sentence; undefined when nothing is. An undefined option is left out. */
export function optionProblem(options: unknown, types: OptionTypes): string | undefined {
  if (typeof options !== "object" || options === null || Array.isArray(options))
    return "The options must be an object.";
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(types, name)) {
      const known = Object.keys(types);
      return `There is no option "${name}".${didYouMean(name, known) || ` The options are ${known.join(", ")}.`}`;
    }
    const allowed = types[name]!.split("|");
    if (value !== undefined && allowed[0] !== "*" && !allowed.includes(value === null ? "null" : typeof value)) {
      return `The option "${name}" must be of type ${allowed.join(" or ")}.`;
    }
  }
  return undefined;
}
