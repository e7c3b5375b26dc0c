const TOKEN =
  /\s+|\/\/.*|\/\*[\s\S]*?\*\/|("(?:\\[\s\S]|[^"\\])*"|'(?:\\[\s\S]|[^'\\])*'|[\p{ID_Continue}$#]+|\.\.\.|=>|\?\.(?!\d)|(?:&&|\|\||\?\?)=?|[=!]==?|[-+*%<>&|^]=|\+\+|--|[\s\S])/uy;
const REGEXP = /\/(?![/*])(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n[])+\/\w*/y;
const TEMPLATE_TEXT = /(?:\\[\s\S]|\$(?!\{)|[^`\\$])*(`|\$\{|$)/y;
const ENDS_VALUE = /^(?!(?:return|typeof|case|in|of)$)(?:[\p{ID_Continue}$#"')\]]|`end|\+\+|--)/u;

/** JavaScript without its comments. A template is "`", each "${" … "}" in it, and "`end"; a regular expression is `""`. */
export function tokensOf(source: string): string[] {
  const tokens: string[] = [];
  const braces: string[] = [];
  let at = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = at;
    const match = pattern.exec(source);
    if (match) at = pattern.lastIndex;
    return match;
  };
  while (at < source.length) {
    const isRegExp = source[at] === "/" && !ENDS_VALUE.test(tokens.at(-1) ?? "") && take(REGEXP);
    const token = isRegExp ? '""' : take(TOKEN)![1];
    if (token === undefined) continue;
    tokens.push(token);
    if (token === "{") braces.push(token);
    if (token === "`" || (token === "}" && braces.pop() === "${")) {
      const opens = take(TEMPLATE_TEXT)?.[1] === "${";
      tokens.push(opens ? "${" : "`end");
      if (opens) braces.push("${");
    }
  }
  return tokens;
}

/** For each token that opens a bracket or a template, the index of the one that closes it. */
export function closersOf(tokens: readonly string[]): Map<number, number> {
  const closers = new Map<number, number>();
  const open: number[] = [];
  for (const [i, token] of tokens.entries()) {
    if (["(", "[", "{", "${", "`"].includes(token)) open.push(i);
    else if ([")", "]", "}", "`end"].includes(token)) closers.set(open.pop() ?? -1, i);
  }
  return closers;
}
