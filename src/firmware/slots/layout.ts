import path from "node:path";

/**
 * The version of all that a launcher and a slot rely on in each other: `Launch`, the slot record
 * and the files named here. docs/firmware.md states it.
 */
export const LAUNCH_CONTRACT = 1;

/** Within an installation or a slot. */
export const ENTRY_FILE = "dist/windstrip.js";
/** Within a slot: the SHA-256 of each of its files. */
export const HASHES_FILE = ".hashes.json";
/** Within a slot: why its trial failed. */
export const VERDICT_FILE = ".failed";
/** Within a slot: there from the end of its trial to the end of its probation. */
export const PROBATION_FOLDER = ".probation";
/** Within that: the state from before the update. */
export const PROBATION_STATE = "state";
/** Within a slot: there once a start after its trial has registered. */
export const REGISTERED_FILE = ".registered";

export interface Layout {
  readonly stateDir: string;
  readonly root: string;
  readonly record: string;
  /** For when that is damaged. The launchers of 0.1.0 and 0.2.0 neither read nor write it. */
  readonly recordCopy: string;
  readonly slots: string;
  /** The old version's state, during a trial. */
  readonly savedState: string;
  /** The bytes of a download so far, and where they come from. */
  readonly partial: string;
  readonly source: string;
  /** A whole package that has been verified. */
  readonly package: string;
  /** Holds the payload while an install command runs, and a trial's scratch files. */
  readonly payload: string;
  /** Severity and the like, with version 1.1 of object 5. */
  readonly terms: string;
  /** The keys that packages have brought and retired. It outlives the slots, and any rollback. */
  readonly keyRing: string;
}

export function layoutOf(stateDir: string): Layout {
  const root = path.resolve(stateDir, "firmware");
  return {
    stateDir: path.dirname(root),
    root,
    record: path.join(root, "slots.json"),
    recordCopy: path.join(root, "slots.json.bak"),
    slots: path.join(root, "slots"),
    savedState: path.join(root, "saved-state"),
    partial: path.join(root, "download.part"),
    source: path.join(root, "download.json"),
    package: path.join(root, "package"),
    payload: path.join(root, "payload"),
    terms: path.join(root, "terms.json"),
    keyRing: path.resolve(stateDir, "firmware-keys.json"),
  };
}

/** A name that can only stand for something directly inside a folder. */
export function isPlainName(name: unknown): name is string {
  return typeof name === "string" && /^\w[\w.+-]{0,127}$/.test(name);
}
