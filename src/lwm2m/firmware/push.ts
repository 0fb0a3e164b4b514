import { errnoOf } from "../../base/index.js";
import { LimitExceeded, OperationError } from "../errors.js";
import type { StreamCall } from "../model/handlers.js";
import type { Intake } from "./intake.js";
import { failureOf, FirmwareError } from "./result.js";
import { unlessAborted } from "./waiting.js";

/** A package that a server is writing, with its first chunk already read. */
export class Push {
  #seenBytes = 0;

  private constructor(
    private readonly first: Uint8Array,
    private readonly rest: AsyncIterator<Uint8Array>,
    private readonly call: StreamCall,
  ) {}

  /** Undefined for an empty value or a single NUL, which cancel, however they are cut into chunks. */
  static async begin(
    chunks: AsyncIterable<Uint8Array>,
    call: StreamCall,
  ): Promise<Push | undefined> {
    const rest = chunks[Symbol.asyncIterator]();
    let first: Uint8Array = new Uint8Array();
    while (first.length === 0 || (first.length === 1 && first[0] === 0)) {
      const next = await rest.next();
      if (next.done) return undefined;
      first = first.length === 0 ? next.value : Buffer.concat([first, next.value]);
    }
    return new Push(first, rest, call);
  }

  /** Resolves with the intake open and whole. A block is acknowledged once it is written. */
  async run(intake: Intake, signal: AbortSignal): Promise<void> {
    const { shortServerId, announcedBytes } = this.call;
    signal.throwIfAborted();
    await intake.open({ shortServerId, offset: 0, totalBytes: announcedBytes });
    for (let chunk = this.first; ;) {
      this.#seenBytes += chunk.length;
      await intake.write(chunk);
      signal.throwIfAborted();
      const next = await unlessAborted(this.rest.next(), signal);
      if (next.done) return;
      chunk = next.value;
    }
  }

  /** What the server is told. A handler's message may hold anything, so it stays here. */
  refusalFor(error: unknown, intake: Intake): OperationError {
    if (error instanceof OperationError) return error;
    if (!(error instanceof FirmwareError)) return new OperationError("4.08", "the push broke off");
    if (!intake.fits(Math.max(this.#seenBytes, this.call.announcedBytes ?? 0))) {
      return new LimitExceeded(`${error.message}: make it smaller`, intake.maxBytes);
    }
    const isPackageAtFault = ["integrityFailure", "unsupportedPackage"].includes(error.code);
    return new OperationError(isPackageAtFault ? "4.00" : "5.00", `firmware: ${error.code}`);
  }
}

/** The server may have broken the push off itself, to restart or cancel it. */
export function mayBeReplaced(error: unknown): boolean {
  return errnoOf(error) === "ABORTED";
}

export function pushFailureOf(error: unknown): FirmwareError {
  const isMalformed = error instanceof OperationError;
  return failureOf(error, "the push", isMalformed ? "unsupportedPackage" : "connectionLost");
}
