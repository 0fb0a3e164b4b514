import { parseAddress, type Address } from "../../coap/index.js";
import type { SecurityRow } from "./tables.js";

/** One way to a server: a URI, and the Security instance whose credentials go with it. */
export interface Way {
  readonly security: SecurityRow;
  readonly uri: string;
}

/** Core, section 6.2.1.2. */
export function bindingLetter({ binding }: Address): "U" | "T" {
  return binding.protocol === "tcp" ? "T" : "U";
}

/** The instance's own URI comes first. */
export function waysOf(security: SecurityRow): [Way, ...Way[]] {
  const { lwm2mServerUri: uri = "", secondaryLwm2mServerUri: others } = security;
  return [{ security, uri }, ...[...(others?.values() ?? [])].map((uri) => ({ security, uri }))];
}

/** The binding that these ways make up: "U", "T" or "UT". */
export function lettersOf(ways: readonly Way[]): string {
  const letters = ways.flatMap(({ uri }) => parseAddress(uri) ?? []).map(bindingLetter);
  return (["U", "T"] as const).filter((letter) => letters.includes(letter)).join("");
}
