import { messageOf, type Cancel } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import { isModuleBlock, pathOf, type BlockName } from "../settings/blocks.js";
import { isTrialPaused, type SettingsTrial } from "../settings/document.js";
import type { TrialFailure } from "../settings/undo.js";
import type { Unit } from "../unit/unit.js";
import type { Troubles } from "./troubles.js";

/** Room for an Update with all its retransmissions (RFC 7252 section 4.8.2). */
const PROBE_LEAD_MS = 100_000;
/** However short the trial, a busy server or a lost datagram is given this long. */
const MIN_PROBE_MS = 20_000;
/** A source that is backing off is asked once more, this long before it is judged. */
const LAST_ASK_LEAD_MS = 30_000;
/** A driver may fail for this long in all. It has been opened again five times by then. */
const DRIVER_GRACE_MS = 40_000;

/** Judges each change that is on trial. Returns what ends that. */
export function judgeSettings(unit: Unit, client: Client, troubles: Troubles): Cancel {
  let current: { readonly trial: SettingsTrial; readonly judge: SettingsJudge } | undefined;
  const follow = (): void => {
    const { document } = unit.settings;
    const trial = isTrialPaused(document) ? undefined : document.trial;
    if (trial === current?.trial) return;
    current?.judge.stop();
    current = trial && { trial, judge: new SettingsJudge(trial, unit, client, troubles) };
    current?.judge.start();
  };
  const unsubscribe = unit.on("settings", follow);
  follow();
  return () => {
    unsubscribe();
    current?.judge.stop();
  };
}

/** Watches one trial. Each part is judged over its whole span, so a passing fault undoes nothing. */
class SettingsJudge {
  readonly #seconds: number;
  /** A keep-alive shows its harm only after a silence. For any other change, any answer will do. */
  readonly #needsLateAnswer: boolean;
  readonly #undo: Cancel[] = [];
  #isTimeUp = false;
  /** A source that has given a reading since the change has a second span to give another. */
  #isOvertimeUp = false;
  #driverFailedMs = 0;
  #driverFault: { readonly sinceMs: number; readonly cancel: Cancel } | undefined;
  #hasAnswered = false;
  #probedMs = 0;
  #waitsForServer = true;

  constructor(
    private readonly trial: SettingsTrial,
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly troubles: Troubles,
  ) {
    this.#seconds = unit.config.device.settingsTrialSeconds;
    this.#needsLateAnswer = unit.settings.document.changes.some(({ onTrial }) =>
      onTrial.includes("lwm2m"),
    );
  }

  start(): void {
    const { unit, client } = this;
    const { clock, log } = unit.world;
    const allMs = this.#seconds * 1000;
    const leadMs = Math.min(PROBE_LEAD_MS, allMs / 2);
    const answered = ({ shortServerId }: { shortServerId: number }): void => {
      this.#hasAnswered ||= shortServerId === this.trial.demands.server;
      this.#review();
    };
    const endWaitForServer = (): void => {
      this.#waitsForServer = false;
      this.#review();
    };
    const lastAskMs = allMs - Math.min(LAST_ASK_LEAD_MS, allMs / 2);
    if (this.trial.demands.source) this.#undo.push(unit.holdPolling(true));
    this.#undo.push(
      unit.on("strip", () => this.#followDriver()),
      unit.on("wind", () => this.#review()),
      client.on("updated", answered),
      client.on("registered", answered),
      clock.after(allMs / 10, () => this.#probe()),
      clock.after(allMs - leadMs, () => this.#probe()),
      clock.after(lastAskMs, () => this.#askSource()),
      clock.after(allMs + lastAskMs, () => this.#askSource()),
      clock.after(2 * allMs, () => {
        this.#isOvertimeUp = true;
        this.#review();
      }),
      clock.after(allMs, () => {
        // A server that has answered since the change may only be restarting.
        const graceMs = Math.max(MIN_PROBE_MS - leadMs, this.#hasAnswered ? allMs : 0);
        this.#isTimeUp = true;
        this.#waitsForServer = graceMs > 0;
        this.#undo.push(clock.after(graceMs, endWaitForServer));
        this.#review();
      }),
    );
    this.#followDriver();
    log.part("settings").info(`the new settings are on trial for ${this.#seconds} s`);
  }

  stop(): void {
    this.#isTimeUp = false;
    this.#driverFault?.cancel();
    for (const step of this.#undo.splice(0).reverse()) step();
  }

  /** One that a bootstrap has removed, or that has disabled itself, is not lost. */
  #server(): Client["servers"][number] | undefined {
    return this.client.servers.find(
      (each) => each.shortServerId === this.trial.demands.server && each.status !== "notRegistered",
    );
  }

  #probe(): void {
    if (this.#hasAnswered && !this.#needsLateAnswer) return;
    this.#probedMs = this.unit.world.clock.monotonicMs();
    if (this.#server()) this.client.update(this.trial.demands.server);
  }

  #lacksWind(): boolean {
    const { wind, config } = this.unit;
    const isDemanded = !!this.trial.demands.source && config.wind.source !== "push";
    return isDemanded && wind.sourceRecord !== "working";
  }

  #askSource(): void {
    if (this.#lacksWind() && this.unit.wind.sourceFault !== undefined) this.unit.wind.refresh();
  }

  #followDriver(): void {
    if (!this.trial.demands.driver) return;
    const { strip, world } = this.unit;
    const nowMs = world.clock.monotonicMs();
    if (strip.fault !== undefined && !this.#driverFault) {
      const cancel = world.clock.after(DRIVER_GRACE_MS - this.#driverFailedMs, () =>
        this.#conclude({ reason: `the LED driver failed: ${strip.fault}`, blocks: ["strip"] }),
      );
      this.#driverFault = { sinceMs: nowMs, cancel };
    } else if (strip.fault === undefined && this.#driverFault) {
      this.#driverFault.cancel();
      this.#driverFailedMs += nowMs - this.#driverFault.sinceMs;
      this.#driverFault = undefined;
      this.#review();
    }
  }

  #partFaults(): [BlockName, string][] {
    const { strip, wind } = this.unit;
    const faults: [BlockName, string][] = [];
    if (this.trial.demands.driver && !strip.hasShown) {
      const fault =
        strip.fault === undefined
          ? `showed nothing in ${this.#seconds} s`
          : `failed: ${strip.fault}`;
      faults.push(["strip", `the LED driver ${fault}`]);
    }
    if (this.#lacksWind() && (!wind.sourceHasRead || this.#isOvertimeUp)) {
      const fault = wind.sourceHasRead
        ? "stopped giving readings"
        : `gave no reading in ${this.#seconds} s`;
      const cause = wind.sourceFault === undefined ? "" : `: ${wind.sourceFault}`;
      faults.push(["wind", `the wind source ${fault}${cause}`]);
    }
    return [...faults, ...this.#moduleFaults()];
  }

  /** A fault that a module only reports must have lasted, as a driver's must. */
  #moduleFaults(): [BlockName, string][] {
    const { settings, world } = this.unit;
    const lastingSinceMs =
      world.clock.monotonicMs() - Math.min(DRIVER_GRACE_MS, this.#seconds * 500);
    const blocks = new Set(settings.document.changes.flatMap(({ onTrial }) => onTrial));
    return [...blocks].filter(isModuleBlock).flatMap((block): [BlockName, string][] => {
      const [, name] = pathOf(block);
      const report = this.troubles.of("moduleReport", name);
      const fault =
        this.troubles.of("module", name) ??
        (report && report.sinceMs <= lastingSinceMs ? report : undefined);
      return fault ? [[block, fault.message]] : [];
    });
  }

  #serverFault(): string | undefined {
    const server = this.#server();
    if (!server || (this.#hasAnswered && !this.#needsLateAnswer)) return undefined;
    const silentMs = (server.silentSeconds ?? Infinity) * 1000;
    const sinceProbeMs = this.unit.world.clock.monotonicMs() - this.#probedMs;
    const isLost = server.status !== "registered" || silentMs > sinceProbeMs + 1;
    return isLost ? `the server ${server.uri} was lost within ${this.#seconds} s` : undefined;
  }

  /** Gives the verdict once the time is up, unless a fault is too young to be judged. */
  #review(): void {
    if (!this.#isTimeUp) return;
    const [faults, lost] = [this.#partFaults(), this.#serverFault()];
    const awaitsWind = this.#lacksWind() && !faults.some(([block]) => block === "wind");
    const isInDoubt = lost !== undefined || this.#driverFault !== undefined || awaitsWind;
    if (faults.length > 0) {
      const reason = faults.map(([, fault]) => fault).join("; ");
      // While anything is in doubt, the other changes are tried anew.
      this.#conclude({ reason, blocks: faults.map(([block]) => block), isOver: !isInDoubt });
    } else if (lost !== undefined && !this.#waitsForServer) {
      this.#conclude({ reason: lost });
    } else if (!isInDoubt) {
      this.#conclude(undefined);
    }
  }

  #conclude(failure: TrialFailure | undefined): void {
    this.stop();
    void this.#store(failure);
  }

  /** A disk that refuses must not keep a unit blind. The trial is then held again at the next start. */
  async #store(failure: TrialFailure | undefined): Promise<void> {
    const { settings, world } = this.unit;
    for (const isUnsaved of [false, true]) {
      try {
        return await this.client.transact(settings, () => {
          if (settings.trial === this.trial) settings.stageVerdict(failure, { isUnsaved });
        });
      } catch (error) {
        world.log.part("settings").error(`cannot end the trial: ${messageOf(error)}`);
      }
    }
  }
}
