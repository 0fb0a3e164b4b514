import { OperationError } from "../errors.js";

export class NotYet extends OperationError {
  constructor(reason: string) {
    super("4.04", reason);
  }
}

/**
 * Throw this from a reader whose first value is still to come, and call `changed` once it has.
 * A Read finds the resource absent, but an Observe waits for it.
 */
export function notYet(reason = "there is no value yet"): OperationError {
  return new NotYet(reason);
}
