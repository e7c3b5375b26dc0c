import { readFileSync } from "node:fs";

export interface Recipe {
  readonly files: readonly (readonly [path: string, text: string])[];
  readonly commands: readonly string[];
}

const page = readFileSync(new URL("../../../docs/toolchains.md", import.meta.url), "utf8");

/** The blocks directly under a heading of docs/toolchains.md. All but `sh` blocks name their file in a first line. */
export function recipeOf(heading: string): Recipe {
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  if (!section) throw new Error(`docs/toolchains.md has no heading "${heading}".`);
  const files: [string, string][] = [];
  const commands: string[] = [];
  for (const [, language, body] of section.matchAll(/^```(\w+)\n(.*?)^```/gms)) {
    const lines = body!.trimEnd().split("\n");
    if (language === "sh") commands.push(...lines.map((line) => line.replace(/ +#.*/, "")));
    else files.push([lines[0]!.replace("// ", ""), `${lines.slice(1).join("\n")}\n`]);
  }
  return { files, commands };
}
