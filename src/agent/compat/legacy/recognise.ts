import { valueAt } from "../../schema/values.js";

export const LEGACY_BLOCKS = ["oidcGrantToken", "uuThing", "uuApp", "gateway"];

/** Whether a file is one of uun-windsurfguru's. */
export function isLegacy(root: unknown): boolean {
  return LEGACY_BLOCKS.some((key) => valueAt(root, [key]) !== undefined);
}
