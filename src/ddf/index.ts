export { DdfError } from "./errors.js";
export { generateModules, type GenerateOptions, type GenerateResult } from "./generate.js";
