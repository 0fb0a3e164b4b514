export type FleetErrorCode =
  /** What the operator gave is wrong. Nothing was changed. */
  | "input"
  /** Leshan cannot be reached, or what answers is not Leshan. */
  | "unreachable"
  /** Leshan, or a proxy in front of it, refuses us. */
  | "forbidden"
  /** The unit is not registered or is asleep, so the request did not reach it. */
  | "away"
  /** The unit gave no usable answer. It may still have acted. */
  | "unanswered"
  /** The unit or Leshan answered with an error. */
  | "refused";

/** Its message may quote a unit, and so is not yet fit for a terminal. */
export class FleetError extends Error {
  override readonly name = "FleetError";

  constructor(
    readonly code: FleetErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function hasCode(error: unknown, ...codes: FleetErrorCode[]): error is FleetError {
  return error instanceof FleetError && codes.includes(error.code);
}
