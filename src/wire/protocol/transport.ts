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
  /** Sends whole protocol messages, or during a COPY any bytes. The reply must not be reported before this returns. */
  write(bytes: Uint8Array): void;
  /** Ends the session in good order. Nothing is unanswered when it is called. */
  close(): Promise<void>;
  /** Ends the session at once. */
  destroy(): void;
  /** Asks the server to cancel the running statement, and resolves once the request can no longer hit a later one. */
  cancel?(): Promise<void>;
  /** Says whether the connection should keep the process alive. */
  setActive?(active: boolean): void;
  /** Resolves when more may be written, or the stream has ended; undefined if it has room now. COPY needs this. */
  drained?(): Promise<void> | undefined;
  /** Stops and resumes reading. COPY needs this too. */
  setReading?(isReading: boolean): void;
}

/** The right to use a connection that is shared with its owner. */
export interface Turns {
  /**
   * True while it is our turn. Otherwise it asks for one, and later calls one of the two functions.
   * `status` is the transaction's state, if the owner knows it.
   */
  take(began: (ownerSpoke: boolean, status: number | undefined) => void, refused: (cause: unknown) => void): boolean;
}
