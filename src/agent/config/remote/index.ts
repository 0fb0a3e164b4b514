// The part of the configuration that a server may change.
export { BLOCK_NAMES, type BlockName, type Patch } from "./keys.js";
export { masked, replacePatchSecrets } from "./masking.js";
export { readSentPatch, type SentPatch } from "./request.js";
export {
  ageLimitFollows,
  type Patched,
  unpatched,
  withDisplay,
  withPatch,
  withSent,
} from "./resolve.js";
export { isEdited, type Mark, markOf, viewOf } from "./view.js";
