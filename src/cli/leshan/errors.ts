export type LeshanErrorCode =
  | "java-missing"
  | "maven-missing"
  | "jar-unusable"
  | "download-failed"
  | "port-in-use"
  | "start-failed";

/** Leshan could not be had or run. The message is for the user and says what to do about it. */
export class LeshanError extends Error {
  override readonly name = "LeshanError";

  constructor(
    readonly code: LeshanErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
