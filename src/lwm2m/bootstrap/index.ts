export { BootstrapAttempt } from "./attempt.js";
export { BootstrapLine } from "./line.js";
