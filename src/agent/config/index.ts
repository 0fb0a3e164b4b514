export { checkColour, checkDisplay, checkDisplayText } from "./display.js";
export { ConfigError, formatFaults, reasonOf } from "./faults.js";
export { checkGateway } from "./gateway.js";
export { loadAppearance, loadConfig, loadStateDir } from "./load.js";
export { renderConfig } from "./render.js";
export * from "./types.js";
export { checkTuning, defaultTokenPath, defaultTuning } from "./wind.js";
