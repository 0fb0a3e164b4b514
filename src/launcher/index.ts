// The frozen launch contract (docs/firmware.md): which version runs, and its trial.
export { launchAgent } from "./launcher.js";
