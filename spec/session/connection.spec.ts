import { useConnection } from "../support/connection.js";
import { describePipeline } from "./suite/pipeline.js";
import { describePipelineRollback } from "./suite/pipeline-rollback.js";
import { describeQueryMethods } from "./suite/query-methods.js";
import { describeResultSet } from "./suite/result-set.js";
import { describeServerErrors } from "./suite/server-errors.js";

const db = useConnection();

describeQueryMethods(db);
describeResultSet(db);
describeServerErrors(db);
describePipeline(db);
describePipelineRollback(db);
