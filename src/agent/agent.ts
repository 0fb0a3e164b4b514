import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { DeadlineError, ignore, messageOf, within } from "../base/index.js";
import {
  claimStateDir,
  DISK_PATIENCE_MS,
  KeptLog,
  loadDiagnostics,
  runCommand,
  type StateFile,
} from "../host/index.js";
import {
  badRequest,
  Client,
  FileCredentialStore,
  MemoryCredentialStore,
  type CredentialStore,
} from "../lwm2m/index.js";
import type { Config, LoadedConfig } from "./config/index.js";
import { noteStrip } from "./darken.js";
import { thisInstallation } from "./installation.js";
import { logClient } from "./management/client-log.js";
import { Firmware } from "./management/firmware.js";
import { adoptGateway } from "./management/gateway-updates.js";
import { healthWatch, LONGEST_SILENCE_SECONDS } from "./management/health.js";
import { HistoryKeeper } from "./management/history/keeper.js";
import { addObjects } from "./management/objects/index.js";
import { openState } from "./management/open-state.js";
import { judgeTrials } from "./management/settings-trial.js";
import { Troubles } from "./management/troubles.js";
import { MqttOutlet } from "./mqtt/outlet.js";
import { unitStatus, type AgentStatus } from "./status.js";
import { changesDriver, changesSource } from "./unit/remote/trial.js";
import { isTrusted } from "./unit/time.js";
import { Unit } from "./unit/unit.js";
import type { World } from "./world.js";

const STATUS_EVENTS = 30;
/** `windstrip status` waits five seconds for its answer. */
const START_PATIENCE_MS = 3000;
/** For each part. Longer than a disk is given, so that only a part that is itself stuck meets it. */
const STOP_PATIENCE_MS = DISK_PATIENCE_MS + 5000;
const REBOOTS_SECTION = "agent.reboots";

interface Parts {
  readonly unit: Unit;
  readonly client: Client;
  readonly storage: StateFile;
  readonly firmware: Firmware;
  readonly keeper: HistoryKeeper;
}

/** Whether a running agent cannot take over an edited file. */
function needsRestart(before: Config, after: Config): boolean {
  const fixed = ({ lwm2m, link, device, firmware, page, log, stateDir }: Config): unknown => [
    { ...lwm2m, keepAliveSeconds: 0, history: undefined },
    [link, firmware, page, log.format, stateDir],
    [device.modemResetCommand, device.rebootCommand, device.linkLossSeconds],
  ];
  return (
    changesDriver(before, after) ||
    changesSource(before, after) ||
    !isDeepStrictEqual(fixed(before), fixed(after))
  );
}

/** One run of the unit and its client, on one state folder. */
export class Agent {
  readonly version = thisInstallation().version;
  readonly troubles = new Troubles();
  /** What `stop` must undo, in the order that it was done. */
  readonly #undo: (() => unknown)[] = [];
  readonly #startedMs: number;
  #running: Parts | undefined;
  #starting: Promise<void> | undefined;
  #keepRegistration = false;
  #isStuck = false;

  constructor(
    private readonly file: LoadedConfig,
    private readonly world: World,
  ) {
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
          await within(clock, STOP_PATIENCE_MS, "a part's stop", stopping);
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
    if (needsRestart(settings.fileConfig, file.config)) return false;
    await this.client.transact(settings, () => settings.stageFile(file));
    return true;
  }

  status(): AgentStatus {
    const { unit, client, firmware, keeper } = this.#parts();
    const { settings } = unit;
    const outbox = keeper.history?.outbox;
    return {
      version: this.version,
      endpoint: client.endpoint,
      uptimeSeconds: Math.floor((this.world.clock.monotonicMs() - this.#startedMs) / 1000),
      servers: client.servers,
      ...unitStatus(unit),
      outbox: outbox && { waiting: outbox.count, dropped: outbox.dropped },
      firmware: { ...firmware.status, onTrial: firmware.onTrial },
      settings: { onTrial: settings.trial !== undefined, undoneBecause: settings.reason },
      lastError: this.troubles.lastError,
      troubles: this.troubles.standing,
      events: this.world.log.recent().slice(-STATUS_EVENTS),
    };
  }

  async #statusOnceStarted(): Promise<AgentStatus> {
    await new Promise((resolve, reject) => {
      const cancel = this.world.clock.after(START_PATIENCE_MS, () =>
        reject(new Error("it is still starting, so ask again in a moment")),
      );
      void this.#starting?.then(resolve, reject).finally(cancel);
    });
    return this.status();
  }

  #parts(): Parts {
    if (!this.#running) throw new Error("the agent is starting or has stopped");
    return this.#running;
  }

  async #start(): Promise<void> {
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

    const unit: Unit = new Unit(this.file, world, storage, {
      refusal: badRequest,
      onGateway: (json) => void adoptGateway(json, unit, client),
    });
    await unit.open();
    const client = this.#createClient(unit, storage);
    this.#undo.push(
      addObjects(client, unit, {
        version: this.version,
        diagnostics: loadDiagnostics(stateDir),
        keptLog,
        troubles,
        reboot: () => this.#reboot(),
        factoryReset: () => this.#factoryReset(),
      }),
    );
    const keeper = new HistoryKeeper(unit, client, storage);
    await keeper.start();
    this.#undo.push(() => keeper.stop());
    const firmware = new Firmware(client, unit.config, world, this.version, unit);
    await firmware.start();
    this.#running = { unit, client, storage, firmware, keeper };
    await this.#run(this.#running);
    keptLog.watch();
  }

  async #run(parts: Parts): Promise<void> {
    const { unit, client, storage, firmware, keeper } = parts;
    const watchdog = healthWatch(unit, client, {
      "a write to state.json": () => storage.pendingMs,
      "the outbox": () => keeper.history?.outbox.pendingMs,
    });
    const mqtt = new MqttOutlet(unit, client, this.version);
    const stopClient = (): Promise<void> =>
      client.stop({ keepRegistration: this.#keepRegistration });
    this.#undo.push(() =>
      Promise.all([unit.stop(), mqtt.stop(), stopClient()]).then(() => unit.stop()),
    );
    this.#undo.push(() => firmware.stop());
    await this.#startExtras(parts).catch((error: unknown) => {
      this.world.log.error(`a part cannot be loaded, and is left out: ${messageOf(error)}`);
    });
    this.#undo.push(() => {
      watchdog.stop();
      // The strip goes dark at once, whatever else takes its time.
      unit.stop().catch(ignore);
    });
    unit.start();
    await client.start();
    this.#undo.push(judgeTrials(unit, client));
    // Within this turn of the event loop the first datagram leaves, unless it waits for DNS.
    await new Promise((resolve) => setImmediate(resolve));
    unit.watchLink();
    watchdog.start();
    const follow = (): void => {
      const { lwm2m } = unit.config;
      if (client.keepAliveSeconds !== lwm2m.keepAliveSeconds)
        client.keepAliveSeconds = lwm2m.keepAliveSeconds;
      mqtt.follow(unit.config.mqtt);
    };
    follow();
    unit.on("settings", follow);
    this.#undo.push(noteStrip(unit));
  }

  /** Loaded only where the file asks for them. */
  async #startExtras({ unit, client, storage }: Parts): Promise<void> {
    const { device, page } = unit.config;
    if (device.linkLossSeconds > 0 && (device.modemResetCommand ?? device.rebootCommand)) {
      const { LinkRecovery } = await import("./management/link-recovery.js");
      const recovery = new LinkRecovery(unit, client, storage);
      this.#undo.push(() => recovery.stop());
      recovery.start();
    }
    if (page.port !== undefined) {
      const { StatusPage } = await import("./page/page.js");
      const statusPage = new StatusPage(unit, client, () => this.status());
      this.#undo.push(() => statusPage.stop());
      await statusPage.start();
    }
  }

  #createClient(unit: Unit, storage: StateFile): Client {
    const { lwm2m, stateDir } = unit.config;
    // The machine's own clock, so that no time that a server writes can lock out a certificate.
    const { clock, time, random, transport, tcpTransport, log } = this.world;
    // Without the state that names them, the client would clear the stored keys away as unused.
    const store = (name: string): CredentialStore =>
      storage.isClosed
        ? new MemoryCredentialStore()
        : new FileCredentialStore(path.join(stateDir, name));
    const client = new Client({
      ...{ ...lwm2m, history: undefined },
      storage,
      credentials: store("credentials"),
      resume: lwm2m.resume &&
        !storage.isClosed && {
          tag: `${this.version} ${rebootsOf(storage)}`,
          credentials: store("session"),
        },
      longest: { silenceSeconds: LONGEST_SILENCE_SECONDS },
      isClockSet: () => isTrusted(time.clockState()),
      clock,
      random,
      transport,
      tcpTransport,
    });
    logClient(client, log.part("lwm2m"));
    this.troubles.followCertificates(client);
    return client;
  }

  async #reboot(): Promise<void> {
    const { unit, storage } = this.#parts();
    const { device, lwm2m } = unit.config;
    const { log } = this.world;
    if (device.rebootCommand) {
      log.info("running the reboot command");
      // The command may leave no time to de-register, and the next start must not resume.
      const reboots = { format: 1, count: rebootsOf(storage) + 1 };
      if (lwm2m.resume) await storage.write({ [REBOOTS_SECTION]: reboots }).catch(ignore);
      try {
        await runCommand(device.rebootCommand);
        return;
      } catch (error) {
        log.error(`the reboot command failed: ${messageOf(error)}`);
      }
    }
    log.info("restarting the agent");
    this.world.restart();
  }

  async #factoryReset(): Promise<void> {
    const { unit, client } = this.#parts();
    const { settings, time } = unit;
    this.world.log.info("factory reset: dropping all remote changes");
    await client.reset({
      participant: settings,
      stage() {
        const { sections, take } = time.prepare(undefined);
        settings.stageReset();
        settings.stageSections(sections);
        settings.afterwards(take);
      },
    });
  }
}

function rebootsOf(storage: StateFile): number {
  return (storage.read(REBOOTS_SECTION) as { count: number } | undefined)?.count ?? 0;
}
