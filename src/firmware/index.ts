// Signed packages, and the slots that they are installed in. Every start loads this file, so
// cryptography and compression load only when they are used.
export { PackageError } from "./errors.js";
export { MAX_PACKAGE_BYTES } from "./format.js";
export type { Launch } from "./launch.js";
export { LAUNCH_CONTRACT, layoutOf } from "./layout.js";
export type { FirmwareSettings } from "./policy.js";
export { FirmwareStore } from "./store.js";
export type { PackageInfo } from "./verify.js";

// What the launcher's choice of a slot works with.
export { chunksOf, digestOf, remove } from "./files.js";
export { readObject } from "./json.js";
export { ENTRY_FILE, HASHES_FILE, type Layout, VERDICT_FILE } from "./layout.js";
export {
  folderOf,
  readRecord,
  type Slot,
  type SlotRecord,
  sweep,
  type Trial,
  updateRecord,
} from "./record.js";
export { restoreState, saveState } from "./saved-state.js";

export const loadTools = (): Promise<typeof import("./tools.js")> => import("./tools.js");
