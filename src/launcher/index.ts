// The frozen launch contract (docs/firmware.md): which version runs, its trial and its probation.
export { launchAgent } from "./launcher.js";
export { admitSlot, guardSlot } from "./probation/self-guard.js";
export { findConfigFile } from "./settings.js";
