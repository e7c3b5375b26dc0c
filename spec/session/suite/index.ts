import type { Session } from "rowsplit";
import { describeCancellation } from "./cancellation.js";
import { describeCopy } from "./copy.js";
import { describePipeline } from "./pipeline.js";
import { describePipelineRollback } from "./pipeline-rollback.js";
import { describeQueryMethods } from "./query-methods.js";
import { describeRecords } from "./records.js";
import { describeResultSet } from "./result-set.js";
import { describeServerErrors } from "./server-errors.js";
import { describeStreams } from "./streams.js";
import type { Traits } from "./traits.js";
import { describeTransactions } from "./transactions.js";

/** What every session does. It keeps no state in the server's session, so it also holds behind a pooler. */
export function describeSession(session: () => Session, traits: Traits = {}): void {
  describeQueryMethods(session);
  describeResultSet(session);
  describeRecords(session);
  describePipeline(session);
  describeStreams(session, traits);
  describeCopy(session, traits);
  describeTransactions(session);
  describeCancellation(session, traits);
  if (traits.inTransaction) return;
  describeServerErrors(session);
  describePipelineRollback(session);
}
