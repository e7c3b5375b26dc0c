import type { Probe, Workload } from "../workload.js";
import { check } from "./check.js";
import { copyChunks, copyLines, copyMemory, copyRecords } from "./copy.js";
import { latency } from "./latency.js";
import { modelFind, modelInsert, modelList, modelPreload } from "./models.js";
import { firstUse, oneRowPooled, oneRowSerial } from "./one-row.js";
import { outerJoin } from "./outer-join.js";
import { pages } from "./pages.js";
import { scaling } from "./scaling.js";
import { select42 } from "./select-42.js";
import { stream } from "./stream.js";
import { tenants } from "./tenants.js";
import { tree } from "./tree.js";

export const WORKLOADS: readonly Workload[] = [
  outerJoin("join-1k", 1_000),
  outerJoin("join-100k", 100_000),
  tree,
  select42,
  oneRowSerial,
  oneRowPooled,
  firstUse,
  latency,
  tenants,
  modelFind,
  modelList,
  modelPreload,
  modelInsert,
  copyChunks,
  copyLines,
  copyRecords,
];

export const PROBES: readonly Probe[] = [pages, scaling, stream, copyMemory, check];
