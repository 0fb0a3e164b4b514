import { OperationError } from "../errors.js";
import { isThenable } from "../model/deadlines.js";
import { kindOf, UsageErrors } from "./usage.js";

const warned = new WeakSet<object>();

/**
 * Passes on what a `validate` gave, with one warning for each owner if it was written as a
 * predicate, or gave a reason. `false` proves nothing: `isBad && badRequest(...)` gives it too.
 */
export function checkVerdict(owner: object, what: string, verdict: unknown): unknown {
  if (isThenable(verdict)) return verdict.then((given) => checkVerdict(owner, what, given));
  const isMistake =
    verdict instanceof Error
      ? !(verdict instanceof OperationError)
      : verdict && typeof verdict !== "object";
  if (isMistake && !warned.has(owner)) {
    warned.add(owner);
    new UsageErrors(what).warn(
      `it gave ${kindOf(verdict)}, which refuses nothing; to refuse, return badRequest("why")`,
    );
  }
  return verdict;
}
