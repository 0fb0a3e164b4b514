import { isRecord } from "../../../base/index.js";
import type { Shape } from "../reading/spelling.js";
import type { JsonObject } from "../reading/values.js";
import { BLOCK_NAMES, blockShape, isSecret, shapeAt, type Patch } from "./keys.js";

/** Stands for a secret in what a server reads. */
export const MASK = "***";

const URL_LOGIN = /^(\s*[a-z][\w+.-]*:\/\/(?:[^/?#:]*:)?)[^/?#]*@/i;
const URL_SECRET = /([?&;][^=&#]*(?:key|token|pass|pw|secret|auth|sig|appid|code)[^=&#]*=)[^&#]+/gi;

/** A URL may carry a password, or a key in its query. */
export function maskedUrl(text: string): string {
  if (!text.includes("://")) return text;
  return text.replace(URL_LOGIN, `$1${MASK}@`).replace(URL_SECRET, `$1${MASK}`);
}

/** Gives what stands in a secret's place; undefined leaves its key out. */
type Substitute = (secret: unknown, masked: string) => unknown;

export function replaceSecrets(
  shape: Shape | undefined,
  value: unknown,
  substitute: Substitute,
): unknown {
  if (value === null || value === undefined) return value;
  if (isSecret(shape)) return substitute(value, MASK);
  if (typeof value === "string") {
    const masked = maskedUrl(value);
    return masked === value ? value : substitute(value, masked);
  }
  if (Array.isArray(value)) {
    return value.map((item, i) => replaceSecrets(shapeAt(shape, i), item, substitute));
  }
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, item]) => [key, replaceSecrets(shapeAt(shape, key), item, substitute)])
      .filter(([, item]) => item !== undefined),
  );
}

export function replacePatchSecrets(patch: Patch, substitute: Substitute): Patch {
  return Object.fromEntries(
    BLOCK_NAMES.filter((block) => patch[block]).map((block) => [
      block,
      replaceSecrets(blockShape(block), patch[block], substitute) as JsonObject,
    ]),
  );
}

export function masked(patch: Patch): Patch {
  return replacePatchSecrets(patch, (_, mask) => mask);
}
