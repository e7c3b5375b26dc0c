import { setTimeout as sleep } from "node:timers/promises";
import { ConnectionError, type Database } from "rowsplit";
import type { Hearing } from "./bank.js";
import type { Cluster } from "./cluster.js";
import type { Network } from "./network.js";
import { until, within } from "./patience.js";

export const CHANNEL = "transfers";
const MARKER = "marker";

export interface Listener extends Hearing {
  /** Listens on another channel for a moment. That also ends a backoff, which so many faults would keep at its longest. */
  visit(): Promise<void>;
  /** Resolves once all that was committed before has been heard, or never will be. */
  catchUp(cluster: Cluster): Promise<void>;
}

export async function startListener(db: Database, network: Network): Promise<Listener> {
  const hearing: Hearing = { heard: [], starts: [] };
  const started = () => void hearing.starts.push({ at: performance.now(), connection: network.opened.listener });
  let marked = false;
  await db.listen(
    CHANNEL,
    (payload) => {
      if (payload === MARKER) marked = true;
      else hearing.heard.push({ id: Number(payload), connection: network.opened.listener });
    },
    { onReconnect: started },
  );
  started();
  return {
    ...hearing,
    async visit() {
      try {
        const subscription = await within(
          "listen() to end",
          db.listen("visits", () => {}),
        );
        await within("a subscription to close", subscription.close());
      } catch (error) {
        if (!(error instanceof ConnectionError)) throw error;
      }
    },
    catchUp: (cluster) =>
      until("the listener to hear again", async () => {
        await cluster.ask(`notify ${CHANNEL}, '${MARKER}'`);
        await sleep(20);
        return marked;
      }),
  };
}
