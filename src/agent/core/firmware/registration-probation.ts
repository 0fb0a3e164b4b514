// A launcher ends a version's probation once a start of it has lasted, registered or not, and units
// keep their launchers. So a version itself sees to it that it can register after a restart.
import { pause } from "../../../base/index.js";
import type { Launch } from "../../../firmware/index.js";
import type { StateFile } from "../../../host/index.js";
import { findConfigFile } from "../../../launcher/index.js";
import type { Client } from "../../../lwm2m/index.js";
import { previousVersionRegisters } from "../../compat/previous-version-check.js";
import type { Unit } from "../../unit/unit.js";

/** Room for a start on a small machine, a handshake and a Register. */
const ANSWER_MS = 120_000;
const LONGEST_WAIT_MS = 24 * 3600_000;
/** A server that comes back just as the previous version asks proves nothing, so it must do so twice. */
const NEEDED_SUCCESSES = 2;

export interface UnregisteredVersion {
  readonly unit: Unit;
  readonly client: Client;
  readonly storage: StateFile;
  readonly launch: Launch;
  /** The folder of the version before. */
  readonly root: string;
  /** Where it runs. Made and removed. */
  readonly folder: string;
  readonly leave: (reason: string) => Promise<void>;
}

/**
 * Returns to the previous version if that one registers while this one cannot. Where neither can,
 * the server or the link is down, and they are compared ever more rarely.
 * @param signal Aborts when this version has registered, or stops.
 */
export async function judgeRegistration(
  { unit, client, storage, launch, root, folder, leave }: UnregisteredVersion,
  signal: AbortSignal,
): Promise<void> {
  const { stateDir, firmware } = unit.config;
  const { clock, log } = unit.world;
  const check = {
    ...{ root, folder, launch, stateDir, storage, signal, timeoutMs: ANSWER_MS },
    // A server that may only read can be up while the one that manages the unit is down.
    counts: (id: number) =>
      !client.servers.some(({ shortServerId }) => shortServerId === id) ||
      client.allows(id, "write", "/5/0"),
    configFile: findConfigFile(process.argv, process.env),
    flags: process.argv.slice(3),
  };
  let [successes, failures] = [0, 0];
  while (!signal.aborted) {
    const isRegistered = await previousVersionRegisters(check);
    // The other version may have taken this one's place at the server.
    client.update();
    if (signal.aborted) return;
    successes = isRegistered ? successes + 1 : 0;
    if (successes === NEEDED_SUCCESSES) {
      return leave("it does not register after a restart, whereas the previous version does");
    }
    if (!isRegistered) {
      log.part("firmware").info("the previous version cannot register either, so this one stays");
    }
    const waitMs = firmware.trialSeconds * 1000 * (isRegistered ? 1 : 2 ** ++failures);
    await pause(clock, Math.min(LONGEST_WAIT_MS, waitMs), signal);
  }
}
