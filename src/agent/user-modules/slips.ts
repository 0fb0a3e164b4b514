import { kindOf, messageOf, remedy } from "../../base/index.js";

export function expectKind(
  what: string,
  value: unknown,
  kind: "function" | "number" | "string",
): void {
  if (typeof value !== kind) throw new Error(`${what} must be a ${kind}, not ${kindOf(value)}`);
}

/** A module may throw anything, even what cannot be made into text. */
export function textOf(cause: unknown): string {
  try {
    return String(messageOf(cause)) || "no reason was given";
  } catch {
    return kindOf(cause);
  }
}

export function refuseOthers(where: string, given: object, known: readonly string[]): void {
  const other = Object.keys(given).find((key) => !known.includes(key));
  if (other !== undefined)
    throw new Error(`${where}${other} is not known; ${remedy(other, known)}`);
}
