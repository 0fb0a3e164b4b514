export { decodeKey, generateKey, keyIdOf } from "./keys.js";
export { pack } from "./pack.js";
export { inspectPackage } from "./verify.js";
