// Its published types would bring in a second version of Node's.
declare module "pg-copy-streams" {
  import type { Writable } from "node:stream";
  import type { Submittable } from "pg";

  export function from(text: string): Writable & Submittable & { rowCount: number };
}
