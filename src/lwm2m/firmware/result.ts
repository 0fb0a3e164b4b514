/** The states, each at the place of its number in State. */
export const STATES = ["idle", "downloading", "downloaded", "updating"] as const;

/** The results, each at the place of its number in Update Result. */
export const RESULTS = [
  "initial",
  "success",
  "notEnoughFlash",
  "outOfMemory",
  "connectionLost",
  "integrityFailure",
  "unsupportedPackage",
  "invalidUri",
  "updateFailed",
  "unsupportedProtocol",
] as const;

export type FirmwareState = (typeof STATES)[number];
export type FirmwareResult = (typeof RESULTS)[number];
export type FirmwareFailure = Exclude<FirmwareResult, "initial" | "success">;

/**
 * Thrown by a firmware handler to pick the Update Result. A server that is pushing gets the
 * message too, so it must hold no secret.
 */
export class FirmwareError extends Error {
  override readonly name = "FirmwareError";

  constructor(
    readonly code: FirmwareFailure,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
