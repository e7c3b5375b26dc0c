#!/usr/bin/env node
import { messageOf } from "../errors.js";
import { run } from "./run.js";

try {
  await run(process.argv.slice(2));
} catch (error) {
  console.error(`rowsplit: ${messageOf(error)}`);
  // For check, 1 says that it ran and found a fault.
  process.exitCode = process.argv[2] === "check" ? 2 : 1;
}
