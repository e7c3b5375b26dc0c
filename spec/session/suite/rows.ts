import { type Session, t } from "rowsplit";
import { scratchTable } from "../../support/scratch-table.js";

export async function collect<T>(rows: AsyncIterable<T>, into: T[] = []): Promise<T[]> {
  for await (const row of rows) into.push(row);
  return into;
}

export interface Numbers {
  readonly name: string;
  add(session: Session, n: number): Promise<unknown>;
  stored(): Promise<number[]>;
}

/** A new table with one integer column `n`, which `stored()` reads through `owner`. */
export async function numbersTable(owner: Session, constraint = ""): Promise<Numbers> {
  const name = await scratchTable(owner, `n int ${constraint}`);
  return {
    name,
    add: (session, n) => session.exec(`insert into ${name} values ($1)`, [n]),
    stored: () => owner.queryAll(`select n from ${name} order by n`, t.int),
  };
}
