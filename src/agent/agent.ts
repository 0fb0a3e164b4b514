import { DeadlineError, ignore, messageOf, within } from "../base/index.js";
import { claimStateDir, DISK_TIMEOUT_MS, KeptLog, type StateFile } from "../host/index.js";
import type { Client } from "../lwm2m/index.js";
import { createClient } from "./core/client.js";
import { FactoryReset, isResetOrdered } from "./core/factory-reset.js";
import { FirmwareManager } from "./core/firmware/firmware.js";
import { healthWatch } from "./core/health-watch.js";
import { judgeSettings } from "./core/judge-settings.js";
import { watchLostSecrets } from "./core/lost-secrets-watch.js";
import { openState } from "./core/open-state.js";
import { reboot } from "./core/reboot.js";
import { reportTroubles } from "./core/report-troubles.js";
import { storeLater } from "./core/store-later.js";
import { Troubles } from "./core/troubles.js";
import { noteStrip } from "./darken.js";
import { healthOf } from "./health.js";
import { thisInstallation } from "./installation.js";
import { MODULES } from "./modules/catalogue.js";
import type { AgentParts } from "./modules/context.js";
import { ModuleRunner } from "./modules/runner.js";
import { changedBlocks } from "./settings/blocks.js";
import type { LoadedConfig } from "./settings/file/types.js";
import { SettingsStore } from "./settings/store.js";
import { unitStatus, type AgentStatus } from "./status.js";
import { Unit } from "./unit/unit.js";
import { haveSameModules } from "./user-modules/list.js";
import type { World } from "./world.js";

const STATUS_EVENTS = 30;
/** `windstrip status` waits five seconds for its answer. */
const START_TIMEOUT_MS = 3000;
/** For each part. Longer than a disk is given, so that only a part that is itself stuck meets it. */
const STOP_TIMEOUT_MS = DISK_TIMEOUT_MS + 5000;

interface RunningParts {
  readonly unit: Unit;
  readonly client: Client;
  readonly firmware: FirmwareManager;
  readonly modules: readonly ModuleRunner[];
}

/** One run of the unit, its client and its modules, on one state folder. */
export class Agent {
  readonly version = thisInstallation().version;
  readonly troubles: Troubles;
  /** What `stop` must undo, in the order that it was done. */
  readonly #undo: (() => unknown)[] = [];
  readonly #startedMs: number;
  #running: RunningParts | undefined;
  #starting: Promise<void> | undefined;
  #keepRegistration = false;
  #isStuck = false;

  constructor(
    private readonly file: LoadedConfig,
    private readonly world: World,
  ) {
    this.troubles = new Troubles(world.clock);
    this.#startedMs = world.clock.monotonicMs();
  }

  get unit(): Unit {
    return this.#parts().unit;
  }

  get client(): Client {
    return this.#parts().client;
  }

  /** After `stop`: some work has not ended, so that no other agent may start in this process. */
  get isStuck(): boolean {
    return this.#isStuck;
  }

  /** If it throws, nothing is left running. */
  async start(): Promise<void> {
    try {
      await (this.#starting = this.#start());
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Darkens the strip, and de-registers unless the next start is to resume the registration. */
  async stop({ keepRegistration = false } = {}): Promise<void> {
    const { clock, log } = this.world;
    this.#keepRegistration = keepRegistration;
    for (const step of this.#undo.splice(0).reverse()) {
      try {
        const stopping = step();
        if (stopping instanceof Promise)
          await within(clock, STOP_TIMEOUT_MS, "a part's stop", stopping);
      } catch (error) {
        this.#isStuck ||= error instanceof DeadlineError;
        log.error(`while stopping: ${messageOf(error)}`);
      }
    }
    this.#running = undefined;
  }

  /** Takes over a configuration without a restart. False if it needs one. */
  async reconfigure(file: LoadedConfig): Promise<boolean> {
    const { settings } = this.unit;
    const running = settings.document.file;
    const needsRestart =
      running.config.stateDir !== file.config.stateDir ||
      !haveSameModules(running, file) ||
      changedBlocks(file, [running.config, file.config], "restart").length > 0;
    if (needsRestart) return false;
    await this.client.transact(settings, () => settings.stageFile(file));
    return true;
  }

  status(): AgentStatus {
    const { unit, client, firmware, modules } = this.#parts();
    const { settings } = unit;
    return modules.reduce<AgentStatus>((status, module) => ({ ...status, ...module.status() }), {
      version: this.version,
      endpoint: client.endpoint,
      uptimeSeconds: Math.floor((this.world.clock.monotonicMs() - this.#startedMs) / 1000),
      servers: client.servers,
      ...unitStatus(unit),
      firmware: {
        ...firmware.status,
        onTrial: firmware.onTrial,
        payloadVersion: firmware.payloadVersion,
      },
      health: healthOf(unit, this.troubles, this.#startedMs),
      settings: { onTrial: settings.trial !== undefined, undoneBecause: settings.reason },
      lastError: this.troubles.lastError,
      troubles: this.troubles.standing,
      events: this.world.log.recent().slice(-STATUS_EVENTS),
    });
  }

  async #statusOnceStarted(): Promise<AgentStatus> {
    await new Promise((resolve, reject) => {
      const cancel = this.world.clock.after(START_TIMEOUT_MS, () =>
        reject(new Error("it is still starting, so ask again in a moment")),
      );
      void this.#starting?.then(resolve, reject).finally(cancel);
    });
    return this.status();
  }

  #parts(): RunningParts {
    if (!this.#running) throw new Error("the agent is starting or has stopped");
    return this.#running;
  }

  async #start(): Promise<void> {
    const { world, troubles, version } = this;
    const { keptLog, storage } = await this.#openStateDir();
    const settings = new SettingsStore(this.file, storage, world);
    await settings.open({ isResetDue: isResetOrdered(storage) });
    const unit = new Unit(settings, world, storage);
    await unit.open();
    const client = createClient(settings, storage, world, version);
    reportTroubles(unit, client, troubles);
    const firmware = new FirmwareManager(client, unit.config, world, version, unit, troubles);
    await firmware.start();
    const reset = new FactoryReset(unit, client, storage, troubles, firmware);
    await this.#run(firmware, reset, {
      ...{ unit, client, storage, troubles, keptLog, version },
      status: () => this.status(),
      health: () => healthOf(unit, troubles, this.#startedMs),
      payloadVersion: () => firmware.payloadVersion,
      reboot: () => reboot(unit, storage),
      orderFactoryReset: () => reset.order(),
      onFactoryReset: (listener) => reset.onDone(listener),
      joinTrial: (proof) => void firmware.proofs.push(proof),
    });
    keptLog.watch();
  }

  async #openStateDir(): Promise<{ keptLog: KeptLog; storage: StateFile }> {
    const { world, troubles } = this;
    const { stateDir } = this.file.config;
    const { log, clock, files } = world;
    this.#undo.push(troubles.follow(log));
    const claim = await claimStateDir(stateDir, () => this.#statusOnceStarted());
    this.#undo.push(() => claim.release());
    const keptLog = new KeptLog(stateDir, log, clock, files);
    keptLog.open();
    this.#undo.push(() => keptLog.close());
    const { storage, fault, stop } = await openState(stateDir, world);
    troubles.set("state", fault);
    this.#undo.push(stop, async () => {
      await storage.idle();
      this.#isStuck ||= storage.pendingMs !== undefined;
    });
    return { keptLog, storage };
  }

  async #run(firmware: FirmwareManager, reset: FactoryReset, parts: AgentParts): Promise<void> {
    const { unit, client, storage, troubles } = parts;
    const watchdog = healthWatch(unit, client, storage);
    const modules = MODULES.map((module) => new ModuleRunner(module, parts, watchdog));
    this.#running = { unit, client, firmware, modules };
    // Side by side, since a module may be waiting for a request that only the client's stop ends.
    const stopAll = (): Promise<unknown>[] => [
      unit.stop(),
      ...modules.map((module) => module.stop()),
      client.stop({ keepRegistration: this.#keepRegistration }),
    ];
    this.#undo.push(() => Promise.all(stopAll()).then(() => unit.stop()));
    this.#undo.push(() => firmware.stop());
    this.#undo.push(() => {
      watchdog.stop();
      reset.stop();
      // The strip goes dark at once, whatever else takes its time.
      unit.stop().catch(ignore);
    });

    for (const each of modules) if (!each.module.startsLate) await each.start();
    unit.start();
    await reset.start();
    await client.start();
    this.#undo.push(
      judgeSettings(unit, client, troubles),
      watchLostSecrets(unit, client, troubles),
    );
    this.#undo.push(storeLater(unit, client));
    // Within this turn of the event loop the first datagram leaves, unless it waits for DNS.
    await new Promise((resolve) => setImmediate(resolve));
    unit.watchLink();
    watchdog.start();
    firmware.watch(storage);
    for (const each of modules) if (each.module.startsLate) void each.start();
    this.#undo.push(noteStrip(unit));
  }
}
