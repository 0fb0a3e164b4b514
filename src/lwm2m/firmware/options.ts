import { ClientError } from "../errors.js";
import type { FirmwareDownload, FirmwareRequest } from "./handlers.js";
import { RESULTS, STATES, type FirmwareResult } from "./result.js";

export interface FirmwareOptions {
  /** False makes each download wait for `allowDownload`. Default: true. */
  readonly autoDownload?: boolean;
  /** False makes each executed Update wait for `allowUpdate`. Default: true. */
  readonly autoUpdate?: boolean;
  /** A larger package gives "notEnoughFlash", as soon as its size is known. Default: 128 MiB. */
  readonly maxPackageBytes?: number;
  /** How long a new pull keeps trying for its first byte. Default: 30. */
  readonly firstBytePatienceSeconds?: number;
  /** How long a pull that has begun keeps trying without progress. Default: 3600. */
  readonly patienceSeconds?: number;
  /** How long a pull may take in all, however it progresses. Default: two days. */
  readonly maxPullSeconds?: number;
  /** The wait between tries doubles from 2 s up to this. Default: 120. */
  readonly maxRetryDelaySeconds?: number;
}

/** Where to go on from, after a restart. */
export type FirmwareStart =
  /** With the outcome of what happened before the restart, if there is one. */
  | { readonly state: "idle"; readonly result?: FirmwareResult }
  /** What `remember` or `open` was told, with the number of bytes safely stored as `offset`. */
  | ({ readonly state: "downloading" } & FirmwareRequest & Partial<FirmwareDownload>)
  /** A verified package is at hand. `result` is that of an upgrade that failed. */
  | { readonly state: "downloaded"; readonly result?: FirmwareResult; readonly uri?: string }
  /** The new version is on trial, until `setResult`. */
  | { readonly state: "updating" };

export type FirmwareSettings = Required<FirmwareOptions>;

export function resolveFirmwareOptions(options: FirmwareOptions): FirmwareSettings {
  const limits = {
    maxPackageBytes: options.maxPackageBytes ?? 128 * 2 ** 20,
    firstBytePatienceSeconds: options.firstBytePatienceSeconds ?? 30,
    patienceSeconds: options.patienceSeconds ?? 3600,
    maxPullSeconds: options.maxPullSeconds ?? 2 * 86_400,
    maxRetryDelaySeconds: options.maxRetryDelaySeconds ?? 120,
  };
  for (const [name, value] of Object.entries(limits)) requirePositive(name, value);
  const { autoDownload = true, autoUpdate = true } = options;
  return { ...limits, autoDownload, autoUpdate };
}

export function requirePositive(name: string, value: number): void {
  if (Number.isFinite(value) && value > 0) return;
  throw new ClientError("USAGE", `${name} must be a finite number above 0`);
}

export function checkResult(result: FirmwareResult): void {
  if (RESULTS.includes(result)) return;
  throw new ClientError("USAGE", `the result must be one of ${RESULTS.join(", ")}`);
}

/** It comes from the application's disk, where the compiler cannot vouch for it. */
export function checkStart(from: FirmwareStart): void {
  if (!STATES.includes(from.state)) {
    throw new ClientError("USAGE", `the state must be one of ${STATES.join(", ")}`);
  }
  if ("result" in from && from.result !== undefined) checkResult(from.result);
  if (from.state !== "downloading") return;
  const { uri, offset = 0 } = from;
  if (typeof uri !== "string" || !Number.isSafeInteger(offset) || offset < 0) {
    throw new ClientError("USAGE", "only a pull can be resumed: it needs a URI and a whole offset");
  }
}
