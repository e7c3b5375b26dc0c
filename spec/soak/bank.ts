export const ACCOUNTS = 200;
export const OPENING_BALANCE = 1000;

/** `writes` has no key, so that a write that is sent twice is stored twice. A plain insert moves no money. */
export const schema = `
  create table accounts (id int primary key, balance int not null);
  insert into accounts select id, ${OPENING_BALANCE} from generate_series(0, ${ACCOUNTS - 1}) id;
  create table writes (id int not null, source int not null, target int not null, amount int not null);
`;

export interface Write {
  readonly id: number;
  readonly source: number;
  readonly target: number;
  readonly amount: number;
}

/**
 * What a caller was told about its writes. Only the first three may be stored. "unreplicated" ones were committed
 * without the standby's word, so a failover may lose them.
 */
export const VERDICTS = ["acknowledged", "unknown", "unreplicated", "not-sent", "rolled back", "cancelled"] as const;
export type Verdict = (typeof VERDICTS)[number];

/** Writes that stand or fall together. */
export interface Receipt {
  readonly ids: readonly number[];
  readonly verdict: Verdict;
}

/** A row of some tenant's `notes`, with its value as the server prints it. */
export interface Note {
  readonly id: number;
  readonly tenant: string;
  readonly text: string;
}

/** A notification, whose payload is the id of a write in the same transaction. Times are in milliseconds. */
export interface Announcement {
  readonly id: number;
  readonly sentAt: number;
  readonly settledAt: number;
  readonly verdict: Verdict;
}

/** What the listener was told, in order. `connection` counts the sockets that it had opened by then. */
export interface Hearing {
  readonly heard: { readonly id: number; readonly connection: number }[];
  /** When `listen()` resolved, and then each call of `onReconnect`. */
  readonly starts: { readonly at: number; readonly connection: number }[];
}
