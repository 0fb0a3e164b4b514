// Signed packages, and the slots that they are installed in. Every start loads this file, so
// cryptography, compression and the choice between slots load only when they are used.
export type { SlotChoice, TrialTerms } from "./boot.js";
export { PackageError } from "./errors.js";
export { MAX_PACKAGE_BYTES } from "./format.js";
export type { Launch } from "./launch.js";
export { LAUNCH_CONTRACT, layoutOf } from "./layout.js";
export type { FirmwareSettings } from "./policy.js";
export { FirmwareStore } from "./store.js";
export type { PackageInfo } from "./verify.js";

// The launcher logs, and finds the state folder, as the agent does, but without loading it.
export {
  decodeText,
  defaultStateDir,
  type Logger,
  printable,
  runCommand,
  streamSink,
} from "../host/index.js";

export const loadBoot = (): Promise<typeof import("./boot.js")> => import("./boot.js");
export const loadTools = (): Promise<typeof import("./tools.js")> => import("./tools.js");
