/** The options of `listen()`. */
export interface ListenOptions {
  /** Called once the server listens again after a lost connection. What was sent in between has been missed. */
  readonly onReconnect?: (() => unknown) | undefined;
}

/** One handler on one channel. */
export interface Subscription extends AsyncDisposable {
  /** The handler is not called again. Others on the channel go on. */
  close(): Promise<void>;
}
