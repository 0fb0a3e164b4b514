import type { FirmwareError, FirmwareResult, FirmwareState } from "./result.js";

export interface FirmwareProgress {
  /** Bytes that `write` has taken, with those kept from before a restart. */
  readonly receivedBytes: number;
  /** The size that the sender claims, if it states one. */
  readonly totalBytes: number | undefined;
}

export interface FirmwareStatus extends FirmwareProgress {
  readonly state: FirmwareState;
  readonly result: FirmwareResult;
  /** The Package URI without credentials or query, so that it is fit for a log. */
  readonly uri: string | undefined;
  /** What waits for `allowDownload` or `allowUpdate`. */
  readonly waitingFor: "download" | "update" | undefined;
}

/** What `FirmwareUpdater.on` offers. No event holds a URI's credentials or query. */
export interface FirmwareEvents {
  /** The state or the result has changed. */
  status: FirmwareStatus;
  /** For the first chunk, the last, and at most four times a second between them. */
  progress: FirmwareProgress;
  /** The application's word is needed. */
  waiting: { readonly step: "download" | "update" };
  /** A pull has lost its link, and will try again. */
  retry: { readonly reason: string; readonly retryInSeconds: number };
  /** A download or an upgrade has failed. The error's code is the new result. */
  failure: { readonly error: FirmwareError };
}
