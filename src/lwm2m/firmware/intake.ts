import type { Client } from "../client.js";
import type { FirmwareProgress } from "./events.js";
import type { FirmwareDownload, FirmwareHandlers, FirmwareRequest } from "./handlers.js";
import { failureOf, FirmwareError } from "./result.js";

const PROGRESS_EVERY_MS = 250;

/** The package that the handlers hold. It keeps their calls in the order that they are promised. */
export class Intake {
  receivedBytes = 0;
  totalBytes: number | undefined;
  etag: string | undefined;
  /** Between `open` and `finish`, `reset` or `close`. */
  isOpen = false;
  #needsReset = false;
  #reportedMs = -Infinity;
  #reportedBytes = 0;

  constructor(
    private readonly client: Client,
    private readonly handlers: FirmwareHandlers,
    readonly maxBytes: number,
    private readonly onProgress: (progress: FirmwareProgress) => void,
  ) {}

  /** Takes over what the handlers have kept over a restart. */
  adopt({ offset = 0, etag, totalBytes }: Partial<FirmwareDownload>): void {
    this.#needsReset = true;
    this.receivedBytes = this.#reportedBytes = offset;
    this.#reportedMs = -Infinity;
    this.etag = etag;
    this.totalBytes = totalBytes;
  }

  fits(bytes: number | undefined): boolean {
    return (bytes ?? 0) <= this.maxBytes;
  }

  requireRoom(bytes: number | undefined): void {
    if (this.fits(bytes)) return;
    throw new FirmwareError("notEnoughFlash", `the package is larger than ${this.maxBytes} bytes`);
  }

  async remember(request: FirmwareRequest): Promise<void> {
    this.adopt({});
    await this.#store("remembering the URI", () => this.handlers.remember?.(request));
  }

  async open(download: FirmwareDownload): Promise<void> {
    this.requireRoom(download.totalBytes);
    this.adopt(download);
    await this.#store("opening the package", () => this.handlers.open(download));
    this.isOpen = true;
  }

  async write(chunk: Uint8Array): Promise<void> {
    this.requireRoom(this.receivedBytes + chunk.length);
    await this.#store("writing the package", () => this.handlers.write(chunk));
    this.receivedBytes += chunk.length;
    const nowMs = this.client.clock.monotonicMs();
    if (nowMs - this.#reportedMs < PROGRESS_EVERY_MS) return;
    this.#reportedMs = nowMs;
    this.#report();
  }

  async finish(): Promise<void> {
    this.#report();
    this.totalBytes = this.receivedBytes;
    this.isOpen = false;
    try {
      await this.handlers.finish();
    } catch (cause) {
      this.#forget();
      throw failureOf(cause, "checking the package", "integrityFailure");
    }
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    this.isOpen = false;
    await this.#tidy("close");
  }

  async reset(): Promise<void> {
    this.#forget();
    await this.#tidy("reset");
  }

  /** Resets, unless the handlers are known to hold nothing. */
  async discard(): Promise<void> {
    if (this.#needsReset) await this.reset();
  }

  #forget(): void {
    this.adopt({});
    this.isOpen = this.#needsReset = false;
  }

  #report(): void {
    const { receivedBytes, totalBytes } = this;
    if (receivedBytes === this.#reportedBytes) return;
    this.#reportedBytes = receivedBytes;
    this.onProgress({ receivedBytes, totalBytes });
  }

  async #store(step: string, handler: () => unknown): Promise<void> {
    try {
      await handler();
    } catch (cause) {
      throw failureOf(cause, step, "notEnoughFlash");
    }
  }

  /** The outcome is settled by now, so a failure can only be reported. */
  async #tidy(handler: "close" | "reset"): Promise<void> {
    try {
      await this.handlers[handler]?.();
    } catch (cause) {
      this.client.reportFault(`the firmware handler "${handler}"`, cause);
    }
  }
}
