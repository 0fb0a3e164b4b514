export { decodeKey, generateKey, keyIdOf } from "./keys.js";
export { pack } from "./package/pack.js";
export { inspectPackage } from "./package/verify.js";
