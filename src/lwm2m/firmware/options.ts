import type { Environment } from "../../base/index.js";
import { ClientError } from "../errors.js";
import type { FirmwareDownload, FirmwareRequest } from "./handlers.js";
import { RESULTS, STATES, type FirmwareResult } from "./result.js";

export interface FirmwareOptions {
  /** "1.1" adds Cancel, Severity and deferring. The server needs its DDF. Default: "1.0". */
  readonly objectVersion?: "1.0" | "1.1";
  /** False makes each download wait for `allowDownload`. Default: true. */
  readonly autoDownload?: boolean;
  /** False makes each executed Update wait for `allowUpdate`. Default: true. */
  readonly autoUpdate?: boolean;
  /** A larger package gives "notEnoughFlash", as soon as its size is known. Default: 128 MiB. */
  readonly maxPackageBytes?: number;
  /** How long a new pull keeps trying for its first byte. Default: as the HTTP time-out. */
  readonly firstBytePatienceSeconds?: number;
  /** How long a pull that has begun keeps trying without progress. Default: 3600. */
  readonly patienceSeconds?: number;
  /** How long a pull may take in all, however it progresses. Default: two days. */
  readonly maxPullSeconds?: number;
  /** The wait between tries doubles from 2 s up to this. Default: 120. */
  readonly maxRetryDelaySeconds?: number;
  /** A call of a handler that takes longer has failed. Default: 600. */
  readonly handlerTimeoutSeconds?: number;
  /** The same for `performUpgrade`. Default: two hours. */
  readonly upgradeTimeoutSeconds?: number;
  /** Gives the IP addresses of an HTTP host's name. Default: the system's resolver. */
  readonly resolveHost?: (hostname: string) => Promise<readonly string[]>;
  /** Where `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` are sought. Default: `process.env`. */
  readonly environment?: Environment;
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

type WithoutDefault = "firstBytePatienceSeconds" | "resolveHost" | "environment";

export type UpdaterSettings = Required<Omit<FirmwareOptions, WithoutDefault>> &
  Pick<FirmwareOptions, WithoutDefault>;

export function resolveFirmwareOptions(options: FirmwareOptions): UpdaterSettings {
  const limits = {
    maxPackageBytes: options.maxPackageBytes ?? 128 * 2 ** 20,
    firstBytePatienceSeconds: options.firstBytePatienceSeconds ?? undefined,
    patienceSeconds: options.patienceSeconds ?? 3600,
    maxPullSeconds: options.maxPullSeconds ?? 2 * 86_400,
    maxRetryDelaySeconds: options.maxRetryDelaySeconds ?? 120,
    handlerTimeoutSeconds: options.handlerTimeoutSeconds ?? 600,
    upgradeTimeoutSeconds: options.upgradeTimeoutSeconds ?? 7200,
  };
  for (const [name, value] of Object.entries(limits)) {
    if (value !== undefined) requirePositive(name, value);
  }
  const { objectVersion = "1.0", autoDownload = true, autoUpdate = true } = options;
  if (!["1.0", "1.1"].includes(objectVersion)) {
    throw new ClientError("USAGE", 'objectVersion must be "1.0" or "1.1"');
  }
  return { ...options, ...limits, objectVersion, autoDownload, autoUpdate };
}

export function requirePositive(name: string, value: number): void {
  if (Number.isFinite(value) && value > 0) return;
  throw new ClientError("USAGE", `${name} must be a finite number above 0`);
}

export function checkResult(result: FirmwareResult, { objectVersion }: UpdaterSettings): void {
  const results =
    objectVersion === "1.0" ? RESULTS.slice(0, RESULTS.indexOf("cancelled")) : RESULTS;
  if (results.includes(result)) return;
  throw new ClientError("USAGE", `the result must be one of ${results.join(", ")}`);
}

/** It comes from the application's disk, where the compiler cannot check it. */
export function checkStart(from: FirmwareStart, settings: UpdaterSettings): void {
  if (!STATES.includes(from.state)) {
    const states = STATES.join(", ");
    throw new ClientError(
      "USAGE",
      `start takes { state }, where the state must be one of ${states}`,
    );
  }
  if ("result" in from && from.result !== undefined) checkResult(from.result, settings);
  if (from.state !== "downloading") return;
  const { uri, offset = 0 } = from;
  if (typeof uri !== "string" || !Number.isSafeInteger(offset) || offset < 0) {
    throw new ClientError("USAGE", "only a pull can be resumed: it needs a URI and a whole offset");
  }
}
