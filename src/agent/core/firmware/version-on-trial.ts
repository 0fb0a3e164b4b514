import path from "node:path";
import { type FirmwareStore, type Launch, layoutOf } from "../../../firmware/index.js";
import { findConfigFile } from "../../../launcher/index.js";
import { thisInstallation } from "../../installation.js";
import type { Unit } from "../../unit/unit.js";
import { provePage, proveParts } from "./parts.js";
import { rehearseUpdate } from "./rehearsal.js";
import { judgeVersion, type VersionOnTrial } from "./trial.js";

export interface Candidate extends Pick<VersionOnTrial, "isManaged"> {
  readonly unit: Unit;
  readonly store: FirmwareStore;
  readonly launch: Launch;
  readonly proveModules: VersionOnTrial["proofs"][number];
}

/** Puts the running version through its trial. Rejects with the reason if it fails. */
export async function runTrial(candidate: Candidate, signal: AbortSignal): Promise<void> {
  const { unit, store, launch, isManaged } = candidate;
  const { trial } = store;
  if (!trial) return;
  // What a power cut leaves in this folder is swept away with the trial.
  const { payload: scratch, savedState } = layoutOf(unit.config.stateDir);
  const { root } = thisInstallation();
  const before = store.slotBefore ?? launch.installRoot;
  const configFile = findConfigFile(process.argv, process.env);
  // An update may come in the dark hours, when the source is left alone.
  let release = unit.holdPolling(true);
  const hold = (isPolling: boolean): void => {
    release();
    release = unit.holdPolling(isPolling);
  };
  const version: VersionOnTrial = {
    isManaged,
    proofs: [
      (signal) => proveParts(root, before, signal),
      ...(unit.config.page.port === undefined ? [] : [() => provePage(root, before)]),
      (signal) => rehearseUpdate(path.join(scratch, "rehearsal"), launch, signal),
      () => store.checkKeys(),
      candidate.proveModules,
    ],
    works() {
      const { driver, wind } = unit.works();
      return { driver, wind: wind || unit.config.wind.source === "push" };
    },
    async checkPreviousVersion(about, timeoutMs, signal) {
      if (configFile === undefined) return about;
      const { checkPreviousVersion } = await import("../../compat/previous-version-check.js");
      const folder = path.join(scratch, "previous-version");
      const check = { root: before, savedState, configFile, launch, folder, about };
      // A serial or UDP port has room for one reader.
      if (about.wind) hold(false);
      const answer = await checkPreviousVersion({ ...check, timeoutMs, signal });
      if (about.wind && !signal.aborted) hold(true);
      return answer;
    },
  };
  await judgeVersion(version, trial, unit.world.clock, signal).finally(() => release());
}
