import { randomUUID } from "node:crypto";
import type { Session } from "rowsplit";

/** A table name that no other test has. */
export function uniqueName(): string {
  return `scratch_${randomUUID().replaceAll("-", "")}`;
}

let runElsewhere: ((createTable: string) => Promise<unknown>) | undefined;

/** Has `run` make the scratch tables, until the function returned is called. */
export function makeScratchTablesWith(run: (createTable: string) => Promise<unknown>): () => void {
  runElsewhere = run;
  return () => {
    runElsewhere = undefined;
  };
}

/** Creates a table, which goes with the test's database. It is not temporary, so a whole pool sees it. */
export async function scratchTable(session: Session, columns: string): Promise<string> {
  const name = uniqueName();
  const text = `create table ${name} (${columns})`;
  await (runElsewhere ? runElsewhere(text) : session.exec(text));
  return name;
}
