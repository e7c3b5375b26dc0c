#!/usr/bin/env node
import { messageOf } from "../errors.js";
import { run } from "./run.js";

try {
  await run(process.argv.slice(2));
} catch (error) {
  console.error(`rowsplit: ${messageOf(error)}`);
  process.exitCode = 1;
}
