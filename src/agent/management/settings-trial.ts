import { messageOf, type Cancel } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Trial } from "../unit/remote/trial.js";
import type { Unit } from "../unit/unit.js";

/** Room for an Update with all its retransmissions (RFC 7252 section 4.8.2). */
const PROBE_LEAD_MS = 100_000;
/** However short the trial, a busy server or a lost datagram is given this long. */
const MIN_PROBE_MS = 20_000;

/** Judges each change that is on trial. Returns what ends that. */
export function judgeTrials(unit: Unit, client: Client): Cancel {
  let current: { readonly trial: Trial; readonly end: Cancel } | undefined;
  const follow = (): void => {
    const { trial } = unit.settings;
    if (trial === current?.trial) return;
    current?.end();
    current = trial && { trial, end: judge(trial, unit, client) };
  };
  const unsubscribe = unit.on("settings", follow);
  follow();
  return () => {
    unsubscribe();
    current?.end();
  };
}

function judge(trial: Trial, unit: Unit, client: Client): Cancel {
  const { clock, log } = unit.world;
  const { lamp, wind } = unit;
  const { source, driver, server } = trial.demands;
  const seconds = unit.config.device.settingsTrialSeconds;
  const leadMs = Math.min(PROBE_LEAD_MS, seconds * 500);
  // One that a bootstrap has removed, or that has disabled itself, is not lost.
  const serverInfo = (): Client["servers"][number] | undefined =>
    client.servers.find((each) => each.shortServerId === server && each.status !== "notRegistered");
  let probedMs = clock.monotonicMs();

  const driverFault = (): string | undefined =>
    driver && lamp.fault !== undefined ? `the LED driver failed: ${lamp.fault}` : undefined;
  const unitFault = (): string | undefined => {
    if (driver && !lamp.works)
      return driverFault() ?? `the LED driver showed nothing in ${seconds} s`;
    if (source && unit.config.wind.source !== "push" && !wind.sourceHasRead) {
      const cause = wind.sourceFault === undefined ? "" : `: ${wind.sourceFault}`;
      return `the wind source gave no reading in ${seconds} s${cause}`;
    }
    return undefined;
  };
  const serverFault = (): string | undefined => {
    const info = serverInfo();
    const silentMs = (info?.silentSeconds ?? Infinity) * 1000;
    const isLost =
      info && (info.status !== "registered" || silentMs > clock.monotonicMs() - probedMs + 1);
    return isLost ? `the server ${info.uri} was lost within ${seconds} s` : undefined;
  };
  const conclude = (reason: string | undefined): void => {
    end();
    void pronounce(trial, reason, unit, client);
  };

  const undo: (Cancel | undefined)[] = [
    source ? unit.holdPolling(true) : undefined,
    unit.on("strip", () => {
      if (driverFault()) conclude(driverFault());
    }),
    clock.after(seconds * 1000 - leadMs, () => {
      probedMs = clock.monotonicMs();
      if (serverInfo()) client.update(server);
    }),
    clock.after(seconds * 1000, () => {
      const graceMs = MIN_PROBE_MS - leadMs;
      if (unitFault() || !serverFault() || graceMs <= 0)
        return conclude(unitFault() ?? serverFault());
      undo.push(
        clock.after(graceMs, () => conclude(serverFault())),
        client.on("updated", () => serverFault() ?? conclude(undefined)),
      );
    }),
  ];
  const end = (): void => undo.splice(0).forEach((step) => step?.());
  log.part("settings").info(`the new settings are on trial for ${seconds} s`);
  return end;
}

/** A disk that refuses must not keep a unit blind. The trial is then held again at the next start. */
async function pronounce(
  trial: Trial,
  reason: string | undefined,
  unit: Unit,
  client: Client,
): Promise<void> {
  const { settings, world } = unit;
  for (const unsaved of [false, true]) {
    try {
      return await client.transact(settings, () => {
        if (settings.trial === trial) settings.stageVerdict(reason, { unsaved });
      });
    } catch (error) {
      world.log.part("settings").error(`cannot end the trial: ${messageOf(error)}`);
    }
  }
}
