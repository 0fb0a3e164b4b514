export * from "./clock.js";
export type * from "./messages.js";
export * from "./parameters.js";
export type * from "./transport.js";
