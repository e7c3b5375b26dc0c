/** A transaction's options, checked. */
export interface TransactionPlan {
  /** The BEGIN statement; undefined when no option was given. */
  readonly begin?: string | undefined;
  readonly retries?: number | undefined;
  /** Whether to wait for the server to confirm the start. Otherwise that travels with the first statement. */
  readonly isEager?: boolean;
}
