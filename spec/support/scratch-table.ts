import { randomUUID } from "node:crypto";
import type { Session } from "rowsplit";

/** A table name that no other test has. */
export function uniqueName(): string {
  return `scratch_${randomUUID().replaceAll("-", "")}`;
}

/** Creates a table, which goes with the test's database. It is not temporary, so a whole pool sees it. */
export async function scratchTable(session: Session, columns: string): Promise<string> {
  const name = uniqueName();
  await session.exec(`create table ${name} (${columns})`);
  return name;
}
