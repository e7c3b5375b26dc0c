import { Column, type Session, type Target } from "rowsplit";
import { expect } from "vitest";

/** Vitest emits no `design:type`, so the declared type does not limit what this column holds. */
export class Bare {
  @Column() value!: string;
}

/** Reads an expression by a converter, or by a bare column; twice, as a prepared statement may travel in binary. */
export async function readValue(session: Session, expression: string, converter?: Target): Promise<unknown> {
  const query = `select ${expression} as value`;
  const read = async () =>
    converter ? session.queryOne(query, converter) : (await session.queryOne(query, Bare)).value;
  const first = await read();
  expect(await read()).toStrictEqual(first);
  return first;
}
