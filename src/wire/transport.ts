/** What a {@link Transport} reports to. */
export interface TransportListener {
  /** Bytes from the server, in order, cut anywhere. They are not used after the call returns. */
  data(chunk: Uint8Array): void;
  /** No more will come. */
  closed(cause?: unknown): void;
}

/** A byte stream to a PostgreSQL backend that is authenticated, speaks UTF-8 and is ready for a query. */
export interface Transport {
  /** Called once, before the first write. */
  listen(listener: TransportListener): void;
  /** Sends whole protocol messages. The reply must not be reported before this returns. */
  write(bytes: Uint8Array): void;
  /** Ends the session in good order. Nothing is unanswered when it is called. */
  close(): Promise<void>;
  /** Ends the session at once. */
  destroy(): void;
  /** Asks the server to cancel the running statement, and resolves once the request can no longer hit a later one. */
  cancel?(): Promise<void>;
  /** Says whether the connection should keep the process alive. */
  setActive?(active: boolean): void;
}
