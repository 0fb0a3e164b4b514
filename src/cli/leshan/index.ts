export type { LeshanProgram } from "./editions.js";
export { LeshanError } from "./errors.js";
export { obtainLeshan } from "./obtain.js";
export { freeTcpPort } from "./ports.js";
export { startLeshan, type RunningLeshan, type StartOptions } from "./start.js";
