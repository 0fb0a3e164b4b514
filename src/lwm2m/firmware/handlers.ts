import type { Awaitable } from "../../base/index.js";
import type { TransmissionParameters } from "../../coap/index.js";
import type { PeerOptions } from "../options.js";
import type { FirmwareTerms } from "./terms.js";

/** A Package URI that a server has written. It can be stored as JSON. */
export interface FirmwareRequest {
  /** As written. It may hold a password or a signed query: store it privately, and never log it. */
  readonly uri: string;
  /** Who wrote it. Undefined for the application itself. */
  readonly shortServerId?: number;
}

/** A transfer that begins or goes on. It can be stored as JSON. A push has no `uri`. */
export interface FirmwareDownload extends Partial<FirmwareRequest> {
  /** How many bytes to keep, and where the next chunk belongs. Above 0 only for a resumed pull. */
  readonly offset: number;
  /** Names the version of the package at `uri`. Without one a pull cannot be resumed. */
  readonly etag?: string;
  /** The size that the sender claims, if it states one. */
  readonly totalBytes?: number;
}

/** How to secure a pull. `coaps://` uses all but `certificateAuthority`, `https://` only that. */
export interface FirmwareSecurity extends Omit<PeerOptions, "uri"> {
  /** PEM certificates to trust in place of Node's own list. */
  readonly certificateAuthority?: string | Uint8Array;
}

/**
 * What the application does with a package. `remember`, `open`, `write`, `finish`, `reset` and
 * `close` never overlap, unless one is past `handlerTimeoutSeconds`. A handler fails by throwing: a FirmwareError picks the Update Result,
 * ENOSPC and EDQUOT give "notEnoughFlash", ENOMEM "outOfMemory", and anything else the default
 * that the handler names.
 */
export interface FirmwareHandlers {
  /**
   * A pull is due, though no byte has come yet. Store the request to try it again after a restart;
   * the server's 2.04 waits for this. Fails like `open`.
   */
  remember?(request: FirmwareRequest): Awaitable<unknown>;
  /**
   * The first bytes have come. Store `download` to resume it after a restart. A pull that loses its
   * link goes on without another `open`; one that must start again gets `reset` and `open`.
   * A failure ("notEnoughFlash") is followed by `reset`.
   */
  open(download: FirmwareDownload): Awaitable<unknown>;
  /**
   * Appends a chunk. The transfer waits until this returns. A failure ("notEnoughFlash") is
   * followed by `reset`.
   */
  write(chunk: Uint8Array): Awaitable<unknown>;
  /**
   * The package is whole: close and verify it. Success leads to Downloaded. A failure
   * ("integrityFailure") leads to Idle without a `reset`, so clean up before throwing.
   */
  finish(): Awaitable<unknown>;
  /**
   * Closes and drops the package, whole or not, and what was stored to resume it. There may be
   * none. It must leave installed firmware alone.
   */
  reset(): Awaitable<unknown>;
  /** The updater stops in the middle of a pull: release the file, but keep its bytes. */
  close?(): Awaitable<unknown>;
  /**
   * With version 1.1 of the object: stores the terms, for `start` after a restart. If it fails for a
   * server's Write, that gets 5.00.
   */
  keep?(terms: FirmwareTerms): Awaitable<unknown>;
  /** PkgName. Asked in Downloaded and Updating. */
  name?(): Awaitable<string | undefined>;
  /** PkgVersion. Asked in Downloaded and Updating. */
  version?(): Awaitable<string | undefined>;
  /**
   * Installs the package, once the 2.04 has left and observers have heard of Updating. The state
   * then stays Updating until the process restarts or `setResult` is called; this handler may await
   * `setResult` and `stop`. A failure ("updateFailed") leads back to Downloaded, for another try.
   */
  performUpgrade(): Awaitable<unknown>;
  /**
   * Asked for each `coaps://` and `https://` connection. By default `coaps://` uses the credentials
   * of the server that wrote the URI, and no other's.
   */
  security?(uri: string): Awaitable<FirmwareSecurity | undefined>;
  /** Default: the client's own. */
  coapParameters?(uri: string): Awaitable<Partial<TransmissionParameters> | undefined>;
  /**
   * How long an HTTP server may stay silent before the pull tries again. Default: 15 times the
   * client's `coap.ackTimeoutMs`, and at least 30.
   */
  httpTimeoutSeconds?(uri: string): Awaitable<number | undefined>;
}
