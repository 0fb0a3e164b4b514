import { messageOf, type Cancel } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { BlockName } from "../settings/blocks.js";
import { isTrialPaused, type SettingsTrial } from "../settings/document.js";
import type { TrialFailure } from "../settings/undo.js";
import type { Unit } from "../unit/unit.js";

/** Room for an Update with all its retransmissions (RFC 7252 section 4.8.2). */
const PROBE_LEAD_MS = 100_000;
/** However short the trial, a busy server or a lost datagram is given this long. */
const MIN_PROBE_MS = 20_000;

/** Judges each change that is on trial. Returns what ends that. */
export function judgeSettings(unit: Unit, client: Client): Cancel {
  let current: { readonly trial: SettingsTrial; readonly end: Cancel } | undefined;
  const follow = (): void => {
    const { document } = unit.settings;
    const trial = isTrialPaused(document) ? undefined : document.trial;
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

function judge(trial: SettingsTrial, unit: Unit, client: Client): Cancel {
  const { clock, log } = unit.world;
  const { strip, wind } = unit;
  const { source, driver, server } = trial.demands;
  const seconds = unit.config.device.settingsTrialSeconds;
  const leadMs = Math.min(PROBE_LEAD_MS, seconds * 500);
  // One that a bootstrap has removed, or that has disabled itself, is not lost.
  const serverInfo = (): Client["servers"][number] | undefined =>
    client.servers.find((each) => each.shortServerId === server && each.status !== "notRegistered");
  let probedMs = clock.monotonicMs();

  const driverFault = (): string | undefined =>
    driver && strip.fault !== undefined ? `the LED driver failed: ${strip.fault}` : undefined;
  const partFaults = (): [BlockName, string][] => {
    const faults: [BlockName, string][] = [];
    if (driver && !strip.works) {
      faults.push(["strip", driverFault() ?? `the LED driver showed nothing in ${seconds} s`]);
    }
    if (source && unit.config.wind.source !== "push" && !wind.sourceHasRead) {
      const cause = wind.sourceFault === undefined ? "" : `: ${wind.sourceFault}`;
      faults.push(["wind", `the wind source gave no reading in ${seconds} s${cause}`]);
    }
    return faults;
  };
  const serverFault = (): string | undefined => {
    const info = serverInfo();
    const silentMs = (info?.silentSeconds ?? Infinity) * 1000;
    const isLost =
      info && (info.status !== "registered" || silentMs > clock.monotonicMs() - probedMs + 1);
    return isLost ? `the server ${info.uri} was lost within ${seconds} s` : undefined;
  };
  const conclude = (failure: TrialFailure | undefined): void => {
    end();
    void endTrial(trial, failure, unit, client);
  };
  const concludeAtEnd = (): void => {
    const [faults, lost] = [partFaults(), serverFault()];
    const reason = faults.map(([, fault]) => fault).join("; ");
    // With the server still in doubt, the other changes are tried anew.
    if (reason) return conclude({ reason, blocks: faults.map(([block]) => block), isOver: !lost });
    conclude(lost === undefined ? undefined : { reason: lost });
  };

  const undo: (Cancel | undefined)[] = [
    source ? unit.holdPolling(true) : undefined,
    unit.on("strip", () => {
      const reason = driverFault();
      if (reason) conclude({ reason, blocks: ["strip"] });
    }),
    clock.after(seconds * 1000 - leadMs, () => {
      probedMs = clock.monotonicMs();
      if (serverInfo()) client.update(server);
    }),
    clock.after(seconds * 1000, () => {
      const graceMs = MIN_PROBE_MS - leadMs;
      if (partFaults().length > 0 || !serverFault() || graceMs <= 0) return concludeAtEnd();
      undo.push(
        clock.after(graceMs, concludeAtEnd),
        client.on("updated", () => serverFault() ?? concludeAtEnd()),
      );
    }),
  ];
  const end = (): void => undo.splice(0).forEach((step) => step?.());
  log.part("settings").info(`the new settings are on trial for ${seconds} s`);
  return end;
}

/** A disk that refuses must not keep a unit blind. The trial is then held again at the next start. */
async function endTrial(
  trial: SettingsTrial,
  failure: TrialFailure | undefined,
  unit: Unit,
  client: Client,
): Promise<void> {
  const { settings, world } = unit;
  for (const isUnsaved of [false, true]) {
    try {
      return await client.transact(settings, () => {
        if (settings.trial === trial) settings.stageVerdict(failure, { isUnsaved });
      });
    } catch (error) {
      world.log.part("settings").error(`cannot end the trial: ${messageOf(error)}`);
    }
  }
}
