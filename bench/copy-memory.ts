// Run as a child process, so that its peak memory is the COPY's alone. Prints the growth in bytes.
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "./rowsplit.js";

const LINE_BYTES = 1000;
const CHUNKS_PER_PAUSE = 8;

const rows = (Number(process.argv[3]) * 1e6) / LINE_BYTES;
await using db = await connect();
await db.exec("create temporary table lines (line text)");
const before = process.memoryUsage.rss();
let peak = before;
const watch = setInterval(() => {
  peak = Math.max(peak, process.memoryUsage.rss());
}, 5);

function* lines(): Generator<string> {
  for (let n = 0; n < rows; n++) yield `${String(n).padEnd(LINE_BYTES - 1, "x")}\n`;
}

let copied = 0;
if (process.argv[2] === "copyFrom") copied = (await db.copyFrom("copy lines from stdin", lines())).rowsAffected;
else {
  let chunks = 0;
  const text = `copy (select repeat('x', ${LINE_BYTES - 1}) from generate_series(1, ${rows})) to stdout`;
  for await (const chunk of db.copyTo(text)) {
    copied += chunk.length / LINE_BYTES;
    if (++chunks % CHUNKS_PER_PAUSE === 0) await sleep(1);
  }
}
clearInterval(watch);
if (copied !== rows) throw new Error(`Copied ${copied} of ${rows} rows.`);
console.log(peak - before);
