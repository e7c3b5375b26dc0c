import { existsSync, readFileSync } from "node:fs";
import { parseEnv } from "node:util";

/** The variables of a `.env` file, however it was saved; none if it does not exist. */
export function readEnvFile(file: string | URL): Record<string, string | undefined> {
  if (!existsSync(file)) return {};
  const bytes = readFileSync(file);
  // Windows PowerShell saves UTF-16. TextDecoder drops the byte-order mark of each encoding.
  const encoding =
    bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  const lines = new TextDecoder(encoding).decode(bytes).split(/\r\n?|\n/);
  // Line by line, because Node 20's parser lets an indented comment or a stray quote swallow the next name.
  const assignments = lines.flatMap((line) => {
    const match = /^(?:export\s+)?([\w.-]+)\s*=\s*(.*)$/.exec(line.trim());
    return match ? Object.entries(parseEnv(`${match[1]}=${match[2]}`)) : [];
  });
  return Object.fromEntries(assignments);
}
