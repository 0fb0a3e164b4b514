import type { FirmwareFailure } from "../lwm2m/index.js";

/** A fault of a package, a key or a slot, with a message fit for the operator. */
export class PackageError extends Error {
  override readonly name = "PackageError";

  /** @param code The Update Result that it stands for, or `usage` for a mistake in a command. */
  constructor(
    readonly code: FirmwareFailure | "usage",
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
