export {
  ArgumentError,
  CancelledError,
  ConfigurationError,
  ConnectionError,
  ConstraintError,
  MappingError,
  NoResultsError,
  type PoolStats,
  PoolTimeoutError,
  QueryError,
  Rollback,
  RowsplitError,
  TooManyResultsError,
  TransactionError,
} from "./errors.js";
export { columns } from "./mapping/columns.js";
export { Column, Embedded, Entity, PrimaryKey } from "./mapping/decorators.js";
export { defineEntity } from "./mapping/define-entity.js";
export type { ColumnOptions } from "./mapping/field-types.js";
export { type Infer, type Many, many, optional, type Target } from "./mapping/target.js";
export { connect } from "./session/connect.js";
export type { DataSource, Driver } from "./session/drivers/driver.js";
export { registerDriver } from "./session/drivers/registry.js";
export { open } from "./session/open.js";
export type { ConnectOptions, OpenOptions } from "./session/options.js";
export type { QueryEvent } from "./session/query-events.js";
export type { ExecResult, Pending, Pipeline } from "./session/query-methods.js";
export type { ResultSet } from "./session/result-set.js";
export type { Connection, Database, PooledConnection, Session, Transaction } from "./session/session.js";
export type { SessionOptions } from "./session/session-options.js";
export type { TransactionOptions } from "./session/transaction-options.js";
export { wrap } from "./session/wrap.js";
export { type Sql, sql } from "./sql/sql.js";
export type { Converter, Optional } from "./values/converter.js";
export type { Json } from "./values/json.js";
export { t } from "./values/t.js";
export type { Notice } from "./wire/protocol/receiver.js";
export type { Transport, TransportListener } from "./wire/protocol/transport.js";
