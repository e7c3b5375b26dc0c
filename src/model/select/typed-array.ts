import type { Slot } from "../../mapping/declare/layout.js";
import { type Sql, sql } from "../../sql/sql.js";
import type { Argument } from "../../values/argument.js";
import { columnName, type ModelInfo } from "../declare/model-info.js";

/**
 * `values` as an array of a column's type, which a model does not know. The branch that is never taken tells the
 * server the parameter's type, and the planner drops it.
 */
export function arrayFor(model: ModelInfo, slot: Slot, values: Argument): Sql {
  return sql`case when true then ${values} else array(select ${columnName(slot)} from ${model.source}) end`;
}
