export { checkLabel } from "./device.js";
export { checkColour, checkDisplay, checkDisplayText } from "./display/resolve.js";
export { ConfigError, formatFaults, reasonOf } from "./reading/faults.js";
export { checkGateway } from "./legacy/gateway.js";
export { isSame, keepAsLastGood, loadForStart, loadLastGood } from "./last-good.js";
export {
  checkStrip,
  loadAppearance,
  loadConfig,
  loadStateDir,
  loadStrip,
  stateDirsOf,
} from "./load.js";
export { respellKey } from "./lwm2m/schema.js";
export { readPatchText } from "./reading/document.js";
export { renderConfig } from "./render.js";
export { checkAsService } from "./service-user.js";
export * from "./types.js";
export { checkTuning, defaultTokenPath, defaultTuning } from "./wind/resolve.js";
