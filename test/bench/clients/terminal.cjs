// Preloaded, so that the virtual strip draws each frame to the benchmark's pipe.
/* global process */
Object.assign(process.stdout, { isTTY: true, columns: 1000 });
process.env.TERM = "xterm";
delete process.env.NO_COLOR;
