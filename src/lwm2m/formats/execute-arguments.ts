import { asBuffer } from "../../coap/index.js";
import { badRequest } from "../errors.js";

/**
 * Reads `0,1='text'` by the ABNF of Execute (LwM2M 1.1 Core). A value is printable ASCII without
 * spaces, quotes or backslashes.
 */
export function parseExecuteArguments(
  payload: Uint8Array,
): ReadonlyMap<number, string | undefined> {
  const parsed = new Map<number, string | undefined>();
  if (payload.length === 0) return parsed;
  const text = asBuffer(payload).toString("latin1");
  const argument = /(\d)(?:='([\x21\x23-\x26\x28-\x5b\x5d-\x7e]*)')?(,|$)/y;
  for (;;) {
    const offset = argument.lastIndex;
    const match = argument.exec(text);
    if (!match) {
      throw badRequest(
        `arguments, at byte ${offset}`,
        "expected a digit or digit='text', in ASCII without spaces, quotes or backslashes",
      );
    }
    const digit = Number(match[1]);
    if (parsed.has(digit)) throw badRequest("arguments", `${digit} is given twice`);
    parsed.set(digit, match[2]);
    if (match[3] === "") return parsed;
  }
}
