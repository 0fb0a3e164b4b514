// Preloaded into the built agent. The virtual strip takes standard output for a terminal, and each
// changed frame leaves as a line of JSON, timed inside the process that drew it.
import { performance } from "node:perf_hooks";
import process from "node:process";

const write = process.stdout.write.bind(process.stdout);
let last;
process.stdout.isTTY = true;
process.stdout.write = (text) => {
  // The strip is also erased and drawn again round each line of the log.
  if (!/[·●]/.test(text) || text === last) return true;
  last = text;
  const lit = text.split("●").length - 1;
  return write(
    `${JSON.stringify({ atMs: performance.now(), lit, rss: process.memoryUsage.rss() })}\n`,
  );
};
