// Preloaded, so that the virtual strip draws to the benchmark's pipe. Each frame that differs from
// the last becomes a line, which gives the milliseconds spent on the disk since: from the first file
// opened to the last one synced.
/* global performance, process, require */
/* eslint-disable @typescript-eslint/no-require-imports -- a preload is CommonJS */
const files = require("node:fs/promises");

let [openedMs, syncedMs, shown] = [];

const { open } = files;
files.open = async (...given) => {
  openedMs ??= performance.now();
  const handle = await open(...given);
  const sync = handle.sync.bind(handle);
  handle.sync = () => sync().finally(() => (syncedMs = performance.now()));
  return handle;
};

const write = process.stdout.write.bind(process.stdout);
process.stdout.write = (text) => {
  // A line of the log erases the strip, and draws the old frame again.
  if (!text.includes("●") || text === shown) return true;
  const diskMs = syncedMs - openedMs || 0;
  [openedMs, syncedMs, shown] = [undefined, undefined, text];
  return write(`${diskMs}\n`);
};

Object.assign(process.stdout, { isTTY: true, columns: 1000 });
process.env.TERM = "xterm";
delete process.env.NO_COLOR;
