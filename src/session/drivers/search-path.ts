import { messageOf } from "../../errors.js";
import type { Requirement } from "../../wire/transports/pg.js";
import type { UrlOptions } from "../config/url.js";

/**
 * Logs in with the URL's search path as a startup option, which `reset` and `discard` keep. A pooler may refuse that
 * option or drop it, and a `set` would not follow the client there. The login then stands only if the path is right anyway.
 */
export async function withSearchPath<T>(
  { searchPath, options }: UrlOptions,
  login: (options: string | undefined, requirements: readonly Requirement[]) => Promise<T>,
): Promise<T> {
  if (!searchPath) return login(options, []);
  const inEffect: Requirement = {
    condition:
      "pg_catalog.replace(pg_catalog.current_setting('search_path'), ', ', ',') = pg_catalog.replace($1, ', ', ',') " +
      "or pg_catalog.current_schema() = $2",
    values: [searchPath.text, searchPath.schema ?? null],
    otherwise:
      `the URL's ${searchPath.schema === undefined ? "search_path" : "schema"} did not reach the server, as happens behind a pooler; ` +
      `connect directly, or run: alter role <user> set search_path = ${searchPath.text}`,
  };
  const setting = `-c search_path=${searchPath.text.replace(/[\\ \t\n\r\f\v]/g, "\\$&")}`;
  try {
    return await login(`${options || process.env.PGOPTIONS || ""} ${setting}`.trimStart(), [inEffect]);
  } catch (error) {
    if (!/unsupported startup parameter/i.test(messageOf(error))) throw error;
    return await login(options, [inEffect]);
  }
}
