import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { claimStateDir, loadDiagnostics, runCommand, StateFile } from "../host/index.js";
import { Client, FileCredentialStore } from "../lwm2m/index.js";
import { createDriver } from "../strip/index.js";
import { createSource, type WindSource } from "../wind/index.js";
import { logClient } from "./management/client-log.js";
import { type Config, defaultTokenPath } from "./config/index.js";
import { adoptGateway } from "./management/gateway-updates.js";
import { Firmware } from "./management/firmware.js";
import { healthWatch } from "./management/health.js";
import type { History } from "./management/history/history.js";
import { thisInstallation } from "./installation.js";
import { addObjects } from "./management/objects/index.js";
import { unitStatus, type AgentStatus } from "./status.js";
import { Unit } from "./unit/unit.js";
import type { World } from "./world.js";

const STATUS_EVENTS = 30;
/** `windstrip status` waits five seconds for its answer. */
const START_PATIENCE_MS = 3000;

/** The configuration without what a running agent can take over as it is. */
function fixedPart({ strip, wind, log, ...rest }: Config): unknown {
  const tuning = { pollIntervalSeconds: 0, ageLimitSeconds: 0, stationCode: "" };
  return {
    ...rest,
    display: undefined,
    strip: { ...strip, brightness: 0 },
    wind: { ...wind, ...tuning },
    log: log.format,
  };
}

/** One run of the unit and its client, on one state folder. */
export class Agent {
  readonly version = thisInstallation().version;
  /** What `stop` must undo, in the order that it was done. */
  readonly #undo: (() => unknown)[] = [];
  readonly #startedMs: number;
  #running: { unit: Unit; client: Client; firmware: Firmware; history?: History } | undefined;
  #starting: Promise<void> | undefined;
  #lastError = "";

  constructor(
    private config: Config,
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

  /** If it throws, nothing is left running. */
  async start(): Promise<void> {
    try {
      await (this.#starting = this.#start());
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** De-registers and darkens the strip. */
  async stop(): Promise<void> {
    for (const step of this.#undo.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        this.world.log.error(`while stopping: ${(error as Error).message}`);
      }
    }
    this.#running = undefined;
  }

  /** Takes over a configuration without a restart. False if it needs one. */
  async reconfigure(config: Config): Promise<boolean> {
    if (!isDeepStrictEqual(fixedPart(config), fixedPart(this.config))) return false;
    const { settings } = this.unit;
    await this.client.transact(settings, () => settings.stageFile(config));
    this.config = config;
    return true;
  }

  status(): AgentStatus {
    const { unit, client, firmware, history } = this.#parts();
    return {
      version: this.version,
      endpoint: client.endpoint,
      uptimeSeconds: Math.floor((this.world.clock.monotonicMs() - this.#startedMs) / 1000),
      servers: client.servers,
      ...unitStatus(unit),
      outbox: history && { waiting: history.outbox.count, dropped: history.outbox.dropped },
      firmware: { ...firmware.status, onTrial: firmware.onTrial },
      lastError: this.#lastError,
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

  #parts(): { unit: Unit; client: Client; firmware: Firmware; history?: History } {
    if (!this.#running) throw new Error("the agent is starting or has stopped");
    return this.#running;
  }

  async #start(): Promise<void> {
    const { config, world } = this;
    const { stateDir } = config;
    const { log, clock, random, transport } = world;
    this.#undo.push(
      log.onEntry(({ level, message }) => {
        if (level === "warn" || level === "error") this.#lastError = message;
      }),
    );
    const claim = await claimStateDir(stateDir, () => this.#statusOnceStarted());
    this.#undo.push(() => claim.release());
    const [storage, source] = await Promise.all([
      StateFile.open(stateDir, {
        files: world.files,
        onDamage: (message) => log.part("state").error(message),
      }),
      this.#createSource(),
    ]);
    this.#undo.push(() => storage.idle());

    const { strip } = config;
    const driver =
      strip.driver === "virtual"
        ? world.virtualDriver
        : createDriver(strip, { resolveFrom: world.launch?.installRoot });
    const unit = new Unit(config, world, storage, driver, source);
    await unit.settings.open();
    const credentials = new FileCredentialStore(path.join(stateDir, "credentials"));
    const client = new Client({ ...config.lwm2m, storage, credentials, clock, random, transport });
    logClient(client, log.part("lwm2m"));
    this.#undo.push(
      addObjects(client, unit, {
        version: this.version,
        diagnostics: loadDiagnostics(stateDir),
        lastError: () => this.#lastError,
        reboot: () => this.#reboot(),
        factoryReset: () => this.#factoryReset(),
      }),
    );

    let history: History | undefined;
    if (config.lwm2m.history.enabled) {
      history = await (
        await import("./management/history/history.js")
      ).History.open(unit, client, storage);
      this.#undo.push(() => history?.stop());
    }
    const firmware = new Firmware(client, config, world, this.version);
    await firmware.start();
    this.#running = { unit, client, firmware, history };

    const watchdog = healthWatch(unit, client);
    // The strip goes dark at once, while the servers are given a moment to answer.
    this.#undo.push(() => Promise.all([unit.stop(), client.stop()]).then(() => unit.stop()));
    this.#undo.push(() => firmware.stop());
    this.#undo.push(() => watchdog.stop());
    if (config.page.port !== undefined) {
      const { StatusPage } = await import("./page/page.js");
      const page = new StatusPage(unit, client, () => this.status());
      this.#undo.push(() => page.stop());
      await page.start();
    }
    unit.start();
    await client.start();
    // Within this turn of the event loop the first datagram leaves, unless it waits for DNS.
    await new Promise((resolve) => setImmediate(resolve));
    unit.watchLink();
    watchdog.start();
  }

  async #createSource(): Promise<WindSource | undefined> {
    const { wind } = this.config;
    const { clock, random, source } = this.world;
    if (source ?? wind.source === "push") return source;
    const log = this.world.log.part("wind");
    return createSource(wind, {
      clock,
      random,
      log: (level, message) => log[level](message),
      spareTokenPath: defaultTokenPath(this.config.stateDir),
      onConfiguration: (json) => void adoptGateway(json, this.unit, this.client),
    });
  }

  async #reboot(): Promise<void> {
    const command = this.config.device.rebootCommand;
    const { log } = this.world;
    if (command) {
      log.info("running the reboot command");
      try {
        await runCommand(command);
        return;
      } catch (error) {
        log.error(`the reboot command failed: ${(error as Error).message}`);
      }
    }
    log.info("restarting the agent");
    this.world.restart();
  }

  async #factoryReset(): Promise<void> {
    const { unit, client } = this.#parts();
    this.world.log.info("factory reset: dropping all remote changes");
    await client.transact(unit.settings, () => unit.settings.stageReset());
    await client.reset();
  }
}
