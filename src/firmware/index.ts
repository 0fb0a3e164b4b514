// Signed packages, and the slots that they are installed in. Every start loads this file, so
// archives and version ranges load only when they are used.
export { PackageError } from "./errors.js";
export { MAX_PACKAGE_BYTES } from "./package/format.js";
export { publicKeysIn } from "./keys.js";
export type { Launch } from "./launch.js";
export { LAUNCH_CONTRACT, layoutOf } from "./slots/layout.js";
export type { FirmwareSettings } from "./policy.js";
export { describeResult } from "./results.js";
export { FirmwareStore, type UnprovenSlot } from "./slots/store.js";
export type { PackedModules } from "./package/pack.js";
export type { PackageInfo } from "./package/verify.js";

// What the launcher's choice of a slot works with.
export { chunksOf, digestOf, inTime, isTransient, withRetries, readText, remove } from "./files.js";
export { readObject } from "./json.js";
export {
  ENTRY_FILE,
  HASHES_FILE,
  type Layout,
  PROBATION_FOLDER,
  PROBATION_STATE,
  VERDICT_FILE,
} from "./slots/layout.js";
export {
  folderOf,
  formatRecord,
  parseRecord,
  readRecord,
  type Slot,
  type SlotRecord,
  sweep,
  type SlotTrial,
  updateRecord,
  type Working,
} from "./slots/record.js";
export {
  copy,
  hasNewerFormat,
  restoreState,
  savedStatesOf,
  saveState,
} from "./slots/saved-state.js";

export const loadTools = (): Promise<typeof import("./tools.js")> => import("./tools.js");
