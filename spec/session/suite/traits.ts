import type { Session } from "rowsplit";

export interface Traits {
  /** The session is a transaction, which a server error would abort. */
  inTransaction?: boolean;
  /** There is no second connection, and so no cancel request. Nor is there COPY. */
  singleConnection?: boolean;
}

/** Runs work that the server will fail. In a transaction it gets a savepoint, so that the session outlives it. */
export function contained<T>(session: Session, traits: Traits, work: (session: Session) => Promise<T>): Promise<T> {
  return traits.inTransaction ? session.transaction(work) : work(session);
}
