// What several layers need. It imports nothing of ours.
export * from "./cache-home.js";
export * from "./clock.js";
export * from "./errors.js";
export * from "./files.js";
export * from "./serial.js";
export * from "./values.js";
