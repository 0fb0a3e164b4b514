import { kindOf, remedy } from "../../base/index.js";

export function expectKind(what: string, value: unknown, kind: "function" | "string"): void {
  if (typeof value !== kind) throw new Error(`${what} must be a ${kind}, not ${kindOf(value)}`);
}

export function refuseOthers(where: string, given: object, known: readonly string[]): void {
  const other = Object.keys(given).find((key) => !known.includes(key));
  if (other !== undefined)
    throw new Error(`${where}${other} is not known; ${remedy(other, known)}`);
}
