import { backOffMs, type Emitter, maskedUrl, messageOf, pause } from "../../../base/index.js";
import type { Client } from "../../client.js";
import type { FirmwareEvents } from "../events.js";
import type { FirmwareHandlers, FirmwareRequest } from "../handlers.js";
import type { Intake } from "../intake.js";
import type { UpdaterSettings } from "../options.js";
import { parsePackageUri, redact } from "./package-uri.js";
import { codesOf, FirmwareError } from "../result.js";
import { CannotResume, linkWaitSeconds, type Piece, type Source } from "./source.js";

const FIRST_RETRY_MS = 2000;

/** Each one pays for the same bytes again. */
const MAX_RESTARTS = 5;

/** A try that brings less may have cost more in handshakes, so the wait keeps growing. */
const WORTHWHILE_BYTES = 16 * 1024;

interface PullParts {
  readonly client: Client;
  readonly handlers: FirmwareHandlers;
  readonly settings: UpdaterSettings;
  readonly listeners: Emitter<FirmwareEvents>;
  readonly intake: Intake;
}

async function sourceFor({ protocol }: URL): Promise<Source> {
  const loading = protocol.startsWith("http")
    ? import("./http-source.js")
    : import("./coap-source.js");
  return (await loading).fetchPackage;
}

/** Fetches a package into the intake, over as many tries as it takes. */
export class Pull {
  #restarts = 0;
  #mayResume = true;
  #fetchedBytes = 0;
  #progressMs = 0;

  constructor(
    private readonly parts: PullParts,
    private readonly request: FirmwareRequest,
    /** The URI is from before a restart, after which the link may take a while to come up. */
    private readonly isInherited: boolean,
  ) {}

  /** Resolves with the intake open and whole. Otherwise throws a FirmwareError, unless aborted. */
  async run(signal: AbortSignal): Promise<void> {
    const { client, settings } = this.parts;
    signal.throwIfAborted();
    const limited = new AbortController();
    const abort = (): void => limited.abort();
    signal.addEventListener("abort", abort);
    const cancel = client.clock.after(settings.maxPullSeconds * 1000, abort);
    try {
      await this.#persist(limited.signal);
    } catch (error) {
      if (signal.aborted || !limited.signal.aborted) throw error;
      throw this.#lost(`it took more than ${settings.maxPullSeconds} s`);
    } finally {
      cancel();
      signal.removeEventListener("abort", abort);
    }
  }

  async #persist(signal: AbortSignal): Promise<void> {
    const { client, settings, listeners } = this.parts;
    const { clock, random } = client;
    const maxRetryMs = settings.maxRetryDelaySeconds * 1000;
    const backOff = { firstRetryMs: FIRST_RETRY_MS, maxRetryMs, random };
    const url = parsePackageUri(this.request.uri);
    this.#progressMs = clock.monotonicMs();
    for (let failures = 0; ; failures++) {
      const fetchedBefore = this.#fetchedBytes;
      try {
        return await this.#attempt(url, signal);
      } catch (error) {
        if (signal.aborted || error instanceof FirmwareError) throw error;
        const remainingMs = this.#retryTimeLeftMs(error);
        if (error instanceof CannotResume) {
          this.#mayResume = false;
          continue;
        }
        if (this.#fetchedBytes - fetchedBefore >= WORTHWHILE_BYTES) failures = 0;
        const delayMs = Math.ceil(Math.min(backOffMs(backOff, failures + 1), remainingMs));
        listeners.emit("retry", { reason: messageOf(error), retryInSeconds: delayMs / 1000 });
        await pause(clock, delayMs, signal);
      }
    }
  }

  /** Throws if there is none. */
  #retryTimeLeftMs(error: unknown): number {
    const { client, settings } = this.parts;
    const firstByteSeconds = settings.firstBytePatienceSeconds ?? linkWaitSeconds(client);
    const hasBegun = this.isInherited || this.#fetchedBytes > 0;
    const seconds = hasBegun ? settings.patienceSeconds : firstByteSeconds;
    const leftMs = this.#progressMs + seconds * 1000 - client.clock.monotonicMs();
    if (leftMs > 0) return leftMs;
    if (!hasBegun && codesOf(error).includes("ENOTFOUND")) {
      throw new FirmwareError(
        "invalidUri",
        `the host of ${maskedUrl(redact(this.request.uri))} is unknown`,
      );
    }
    throw this.#lost(`no progress for ${seconds} s: ${messageOf(error)}`);
  }

  async #attempt(url: URL, signal: AbortSignal): Promise<void> {
    const { client, settings, handlers, intake } = this.parts;
    const { request } = this;
    const { receivedBytes: offset, etag, totalBytes } = intake;
    signal.throwIfAborted();
    // Power may have failed between the last write and `finish`.
    if (offset > 0 && offset === totalBytes) return this.#open({ offset, etag, totalBytes });

    const resume = this.#mayResume && offset > 0 && etag ? { offset, etag } : undefined;
    const source = await sourceFor(url);
    const fetchedBefore = this.#fetchedBytes;
    const attempt = { client, settings, handlers, request, url, resume, signal };
    for await (const piece of source(attempt)) {
      signal.throwIfAborted();
      intake.requireRoom(piece.totalBytes);
      if (piece.bytes.length > 0) await this.#take(piece);
    }
    if (resume) return this.#open({ offset, etag, totalBytes });
    if (this.#fetchedBytes === fetchedBefore) {
      throw new FirmwareError("unsupportedPackage", "the package is empty");
    }
  }

  async #take({ bytes, ...place }: Piece): Promise<void> {
    const { client, intake } = this.parts;
    if (place.offset < intake.receivedBytes) {
      if (++this.#restarts > MAX_RESTARTS) {
        throw this.#lost(`it had to start again ${MAX_RESTARTS} times`);
      }
      await intake.reset();
    }
    await this.#open(place);
    await intake.write(bytes);
    this.#mayResume = true;
    this.#fetchedBytes += bytes.length;
    this.#progressMs = client.clock.monotonicMs();
  }

  async #open(place: Omit<Piece, "bytes">): Promise<void> {
    const { intake } = this.parts;
    if (!intake.isOpen) await intake.open({ ...this.request, ...place });
  }

  #lost(reason: string): FirmwareError {
    return new FirmwareError(
      "connectionLost",
      `gave up on ${maskedUrl(redact(this.request.uri))}: ${reason}`,
    );
  }
}
