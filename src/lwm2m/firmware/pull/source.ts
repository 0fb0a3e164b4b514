import type { Client } from "../../client.js";
import type { FirmwareHandlers, FirmwareRequest } from "../handlers.js";
import type { UpdaterSettings } from "../options.js";
import { failureOf } from "../result.js";

/** One try at fetching a package. */
export interface PullAttempt {
  readonly client: Client;
  readonly settings: UpdaterSettings;
  readonly handlers: FirmwareHandlers;
  readonly request: FirmwareRequest;
  readonly url: URL;
  /** The bytes already held. Undefined asks for the whole package. */
  readonly resume: { readonly offset: number; readonly etag: string } | undefined;
  readonly signal: AbortSignal;
}

export interface Piece {
  /** Empty if the piece only tells the size. */
  readonly bytes: Uint8Array;
  /** The first piece is at the offset asked for, or at 0 if the server starts again. */
  readonly offset: number;
  readonly etag: string | undefined;
  readonly totalBytes: number | undefined;
}

/**
 * Fetches only as fast as it is read. It throws a FirmwareError if trying again is of no use, and
 * CannotResume if the bytes already held are of no use.
 */
export type Source = (attempt: PullAttempt) => AsyncIterable<Piece>;

export class CannotResume extends Error {
  constructor() {
    super("the server cannot go on from the bytes already fetched");
  }
}

/** 30 s with CoAP's defaults, and longer where the client is set for a slower link. */
export function linkWaitSeconds({ coapParameters }: Client): number {
  return Math.max(30, (15 * coapParameters.ackTimeoutMs) / 1000);
}

/** Asks the handlers how to connect. If they cannot say, the pull ends. */
export async function askHandlers<T>(question: () => T | Promise<T>): Promise<T> {
  try {
    return await question();
  } catch (cause) {
    throw failureOf(cause, "choosing the settings for the URI", "connectionLost");
  }
}
