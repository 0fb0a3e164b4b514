import { OperationError } from "../errors.js";
import { isThenable } from "../model/deadlines.js";
import { kindOf, Slips } from "./slips.js";

const warned = new WeakSet<object>();

/**
 * Passes on what a `validate` gave, with one warning for each owner if it was written as a
 * predicate, or gave a reason. `false` proves nothing: `isBad && badRequest(...)` gives it too.
 */
export function checkVerdict(owner: object, what: string, verdict: unknown): unknown {
  if (isThenable(verdict)) return verdict.then((given) => checkVerdict(owner, what, given));
  const isSlip =
    verdict instanceof Error
      ? !(verdict instanceof OperationError)
      : verdict && typeof verdict !== "object";
  if (isSlip && !warned.has(owner)) {
    warned.add(owner);
    new Slips(what).warn(
      `it gave ${kindOf(verdict)}, which refuses nothing; to refuse, return badRequest("why")`,
    );
  }
  return verdict;
}
