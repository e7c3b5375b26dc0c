import { RowsplitError, type Session, t } from "rowsplit";
import { expect } from "vitest";

type ErrorClass<E> = abstract new (...args: never[]) => E;

/** Awaits a rejection of the given class whose message mentions everything listed. */
export async function rejection<E extends Error>(
  work: PromiseLike<unknown>,
  kind: ErrorClass<E>,
  ...mentions: (string | RegExp)[]
): Promise<E> {
  const error = await work.then(
    (value) => expect.fail(`expected a ${kind.name}, but got ${String(JSON.stringify(value, printBigints))}`),
    (reason: unknown) => reason,
  );
  expect(error).toBeInstanceOf(kind);
  expect(error).toBeInstanceOf(RowsplitError);
  for (const mention of mentions) expect((error as E).message).toMatch(mention);
  return error as E;
}

/** Like `rejection`, and then proves that the session survived. */
export async function failure<E extends Error>(
  session: Session,
  work: PromiseLike<unknown>,
  kind: ErrorClass<E>,
  ...mentions: (string | RegExp)[]
): Promise<E> {
  const error = await rejection(work, kind, ...mentions);
  await expectAnswers(session);
  return error;
}

let probe = 0;

/** Asks for a number never asked for before, so that a reply left over from earlier cannot pass. */
export async function expectAnswers(session: Session): Promise<void> {
  const number = ++probe + 1_000_000;
  expect(await session.queryAll("select $1::int", [number], t.int)).toEqual([number]);
}

function printBigints(_key: string, value: unknown): unknown {
  return typeof value === "bigint" ? `${value}n` : value;
}
