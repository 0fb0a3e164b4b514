import type { Clock, Random } from "../base/index.js";
import type { RequestHandler } from "./exchange/types.js";
import type { TransmissionParameters } from "./parameters.js";

export interface EndpointOptions {
  send(bytes: Uint8Array): void;
  readonly clock: Clock;
  readonly random: Random;
  readonly parameters: TransmissionParameters;
  /** How many block-wise transfers the peer may have open in each direction. */
  readonly maxOpenTransfers: number;
  readonly handler: RequestHandler;
  /** The critical options that the owner reads from `options`. Any other is refused. */
  readonly criticalOptions?: readonly number[];
  /** The channel cannot go on over this link, which only happens with a stream. */
  onEnded?(cause: Error): void;
  /** Told what the handler, a stream or a callback threw. Nothing the peer sends comes here. */
  onError?(error: unknown): void;
}

export function report(options: EndpointOptions, error: unknown): void {
  try {
    options.onError?.(error);
  } catch {
    // There is nobody left to tell.
  }
}

/** Runs the owner's code, whose faults must not unwind into a socket or a timer. */
export function callSafely(options: EndpointOptions, callback: (() => void) | undefined): void {
  try {
    callback?.();
  } catch (error) {
    report(options, error);
  }
}

export function sendSafely(options: EndpointOptions, bytes: Uint8Array): void {
  try {
    options.send(bytes);
  } catch (error) {
    report(options, error);
  }
}
