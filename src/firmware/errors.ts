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

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** For clean-ups whose failure changes nothing that we could act on. */
export function ignore(): undefined {
  return undefined;
}
