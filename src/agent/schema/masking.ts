import { MASK, maskedUrl } from "../../base/index.js";
import { replaceMarked, type SchemaShape } from "./shape.js";

/**
 * A copy in which `substitute` stands in for each secret, and for each address that holds one.
 * Undefined leaves a key out.
 */
export function replaceSecrets(
  shape: SchemaShape | undefined,
  value: unknown,
  substitute: (secret: unknown, masked: string) => unknown,
  maskAddress = maskedUrl,
): unknown {
  return replaceMarked(
    shape,
    value,
    ({ secret, address }) => secret ?? address,
    (given, { secret }) => {
      if (secret) return substitute(given, MASK);
      if (typeof given !== "string") return given;
      const masked = maskAddress(given);
      return masked === given ? given : substitute(given, masked);
    },
  );
}

export function masked(shape: SchemaShape | undefined, value: unknown): unknown {
  return replaceSecrets(shape, value, (_, mask) => mask);
}
