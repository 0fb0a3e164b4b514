export { checkColour, checkDisplay, checkDisplayText } from "./display/resolve.js";
export { ConfigError, formatFaults, reasonOf } from "./reading/faults.js";
export { checkGateway } from "./legacy/gateway.js";
export { loadAppearance, loadConfig, loadStateDir } from "./load.js";
export { renderConfig } from "./render.js";
export * from "./types.js";
export { checkTuning, defaultTokenPath, defaultTuning } from "./wind/resolve.js";
