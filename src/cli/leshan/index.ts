export { LeshanError, type LeshanErrorCode } from "./errors.js";
export type { HttpReply } from "./http.js";
export { obtainLeshan, type ObtainOptions } from "./obtain.js";
export type { LeshanPorts } from "./ports.js";
export type { LeshanProgram, LeshanRole } from "./program.js";
export type { LeshanSettings } from "./settings.js";
export { startLeshan, type RunningLeshan, type StartOptions } from "./start.js";
