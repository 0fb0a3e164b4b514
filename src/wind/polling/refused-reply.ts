import { isRecord } from "../../base/index.js";
import { Failure } from "../failure.js";
import { valueAt } from "../figures/json.js";
import type { HttpReply } from "./http.js";

/** Keys that only a refusal fills. */
const ERROR_KEYS = ["error", "errors", "errorCode", "uuAppErrorMap"];

const isFilled = (value: unknown): boolean => Boolean(Array.isArray(value) ? value.length : value);

/**
 * Many services refuse with a 2xx, for the whole request or for one entry of a list. If there is
 * nothing at `pointer`, this throws the reason that stands nearest above it.
 */
export function throwIfRefused(reply: HttpReply, document: unknown, pointer: string): void {
  if ((valueAt(document, pointer) ?? null) !== null) return;
  const steps = pointer.split("/");
  while (steps.length > 1) {
    steps.pop();
    const part = valueAt(document, steps.join("/"));
    const reason =
      isRecord(part) && ERROR_KEYS.some((key) => isFilled(part[key])) && reply.reasonIn(part);
    if (reason) throw new Failure("noConnection", `the service refuses: ${reason}`);
  }
}
