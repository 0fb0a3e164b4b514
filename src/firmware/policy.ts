import type { KeyRing } from "./key-ring.js";

/** The `firmware` block of the owner's file. Nothing in a package can change it. */
export interface FirmwareSettings {
  /** A path. Without it no package is accepted. */
  readonly publicKey?: string;
  readonly allowDowngrade: boolean;
  readonly trialSeconds: number;
  readonly installCommand?: readonly string[];
}

/** What a package is judged by. */
export interface Policy extends FirmwareSettings {
  readonly keyRing: KeyRing;
  /** Of the running agent. */
  readonly version: string;
  /** Of the last foreign payload that the install command installed. */
  readonly payloadVersion?: string;
  readonly nodeVersion: string;
  /** What the launcher offers; 0 without one. */
  readonly launchContract: number;
}
