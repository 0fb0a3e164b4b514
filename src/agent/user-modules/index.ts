// What is loaded once a unit is known to have modules.
export { configureModules } from "./configure.js";
export { findModules } from "./find.js";
