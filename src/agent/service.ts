import { ignore, messageOf, Serial, systemClock, systemRandom, within } from "../base/index.js";
import type { Launch } from "../firmware/index.js";
import {
  DISK_TIMEOUT_MS,
  HostError,
  Log,
  printable,
  streamSink,
  SystemdNotifier,
  tolerateBrokenOutput,
} from "../host/index.js";
import { VirtualDriver } from "../strip/index.js";
import { Agent } from "./agent.js";
import { formatFaults } from "./schema/faults.js";
import { isSame, keepAsLastGood, loadForStart, loadLastGood } from "./settings/file/last-good.js";
import { loadConfigToRun } from "./settings/file/loading.js";
import type { ConfigSources, LoadedConfig } from "./settings/file/types.js";
import { darken } from "./darken.js";
import type { ModuleStarts } from "./user-modules/starts.js";
import type { ModuleGate } from "./user-modules/types.js";
import { systemTimekeeping, type World } from "./world.js";

export interface ServiceOptions {
  /** Where the configuration is read: at the start, and again for SIGHUP and Reboot. */
  readonly sources: ConfigSources;
  readonly launch?: Launch;
  /** Called after each start of the agent. */
  onStarted?(agent: Agent): void;
}

/** uun-windsurfguru's supervisor stops it with SIGUSR1 to have it restarted. */
const EXIT_CODES = { SIGINT: 0, SIGTERM: 0, SIGUSR2: 0, SIGUSR1: 1 } as const;

/** A clean stop takes three seconds at worst. Past this, something is stuck. */
const STOP_TIMEOUT_MS = 8000;

/** The health watch stops with the agent, so nothing else would see a reload stall. */
const RELOAD_TIMEOUT_MS = 60_000;

/** A file may have a hundred faults, and `windstrip check` lists them all. */
const MAX_FAULT_LENGTH = 600;

/** The agent as a process: its log, its signals, and systemd. */
export class Service {
  readonly #world: World;
  readonly #notifier: SystemdNotifier;
  readonly #turns = new Serial();
  #loaded: LoadedConfig | undefined;
  /** Why the file is not what runs. */
  #fault: string | undefined;
  #agent: Agent | undefined;
  #moduleStarts: ModuleStarts | undefined;
  #ending = false;
  #relaunching = false;
  #end: (exitCode: number) => void = () => undefined;

  constructor(private readonly options: ServiceOptions) {
    const clock = systemClock;
    const virtualDriver = new VirtualDriver();
    const sinks = { text: streamSink({ format: "text" }), json: streamSink({ format: "json" }) };
    const log = new Log({
      clock,
      sink: (entry) => {
        virtualDriver.erase();
        sinks[this.#loaded?.config.log.format ?? "text"](entry);
        virtualDriver.redraw();
      },
    });
    this.#notifier = new SystemdNotifier({ clock, onError: (message) => log.warn(message) });
    this.#world = {
      clock,
      random: systemRandom,
      log,
      time: systemTimekeeping(clock),
      virtualDriver,
      restart: () => this.#reload(true),
      giveUp: () => this.stop(1),
      launch: options.launch,
      relaunch: () => {
        this.#relaunching ||= !this.#ending;
        this.stop(0);
      },
    };
  }

  /**
   * Resolves with the exit code once the agent has stopped. Rejects if it cannot start, with a
   * ConfigError if the file has faults and none has worked before.
   */
  async run(): Promise<number> {
    const { log } = this.#world;
    tolerateBrokenOutput();
    const ended = new Promise<number>((resolve) => (this.#end = resolve));
    // The launcher may go on to run another version in this process.
    const listen = (event: string, listener: (cause: unknown) => void): void => {
      process.on(event, listener);
      void ended.then(() => process.off(event, listener));
    };
    const { launch } = this.options;
    launch?.trial?.signal.addEventListener("abort", () => this.stop(1));
    for (const [signal, exitCode] of Object.entries(EXIT_CODES)) {
      listen(signal, () => {
        if (!this.#ending) log.info(`stopping on ${signal}`);
        this.#relaunching = false;
        this.stop(exitCode, { isAsked: true });
      });
    }
    listen("SIGHUP", () => this.#reload(false));
    listen("unhandledRejection", (cause) => {
      log.error(`unexpected: ${messageOf(cause)}`);
    });
    listen("uncaughtException", (cause) => {
      log.error(`crashed: ${(cause instanceof Error && cause.stack) || messageOf(cause)}`);
      this.stop(1, { keepRegistration: true });
    });

    try {
      // A signal ends the process also while a start hangs.
      await Promise.race([this.#turns.run(() => this.#startFirst()), ended]);
    } catch (error) {
      await this.#moduleStarts?.takeBack();
      // The run before may have crashed, and no other is in sight.
      await darken(this.options.sources, {
        onlyNoted: true,
        resolveFrom: launch?.installRoot,
      }).catch(ignore);
      this.#end(1);
      throw error;
    }
    void this.#notifier.ready();
    const exitCode = await ended;
    if (this.#relaunching) launch?.requestRestart();
    return exitCode;
  }

  /** @param how Any stop with exit code 0 counts as asked for. */
  stop(exitCode: number, how?: { keepRegistration?: boolean; isAsked?: boolean }): void {
    if (this.#ending) return;
    this.#ending = true;
    const { clock, log } = this.#world;
    const cancel = clock.after(STOP_TIMEOUT_MS, () => this.#end(exitCode));
    const stopping = this.#turns.run(async () => {
      // An update must not fail its trial for a module that the owner has yet to mend.
      const keepsBars = this.#relaunching;
      const starts = this.#moduleStarts;
      const counting =
        (how?.isAsked ?? exitCode === 0) ? starts?.clear({ keepsBars }) : starts?.stop();
      await Promise.all([this.#notifier.stopping(), this.#agent?.stop(how), counting]);
    });
    void stopping.finally(() => {
      cancel();
      log.close();
      this.#end(exitCode);
    });
  }

  get #sources(): ConfigSources {
    const moduleGate: ModuleGate = async (stateDir, groups) => {
      const { ModuleStarts } = await import("./user-modules/starts.js");
      return (this.#moduleStarts ??= new ModuleStarts(stateDir, this.#world)).admit(groups);
    };
    return { ...this.options.sources, moduleGate };
  }

  async #startFirst(): Promise<void> {
    const sources = this.#sources;
    const { loaded, fault } = await loadForStart(sources);
    const fallBack = (error: unknown): void => {
      this.#fault = `the last configuration that worked is in use: ${oneLine(messageOf(error))}`;
    };
    if (fault) fallBack(fault);
    try {
      await this.#start(loaded);
    } catch (error) {
      const isTaken = error instanceof HostError && error.code === "already-running";
      const lastGood = isTaken ? undefined : await loadLastGood(sources);
      if (!lastGood || isSame(lastGood, loaded)) throw error;
      fallBack(error);
      await this.#start(lastGood);
    }
    if (this.#fault !== undefined) return this.#world.log.error(this.#fault);
    this.#warnOf(loaded);
    await this.#keep(loaded);
  }

  async #start(loaded: LoadedConfig): Promise<void> {
    const { log } = this.#world;
    this.#loaded = loaded;
    log.level = loaded.config.log.level;
    const agent = new Agent(loaded, this.#world);
    agent.troubles.set("configuration", this.#fault);
    await agent.start();
    this.#agent = agent;
    const source = agent.unit.wind.source?.label ?? "pushed";
    const { strip, lwm2m } = agent.unit.config;
    log.info(`windstrip ${agent.version}: ${strip.pixels} LEDs (${strip.driver}), ${source} wind`);
    if (lwm2m.servers.length === 0 && !lwm2m.bootstrap) {
      log.info("no LwM2M server is configured, so the strip runs alone");
    }
    agent.client.on("status", () => void this.#notifier.status(agent.client.status));
    this.options.onStarted?.(agent);
  }

  async #keep(loaded: LoadedConfig): Promise<void> {
    const { clock, log } = this.#world;
    const keeping = keepAsLastGood(loaded, this.options.sources.env);
    await within(clock, DISK_TIMEOUT_MS, "the copy", keeping).catch((error: unknown) => {
      log.warn(`there is no copy of this configuration to fall back on: ${messageOf(error)}`);
    });
  }

  #warnOf({ warnings }: LoadedConfig): void {
    for (const warning of warnings) this.#world.log.warn(oneLine(formatFaults([warning])));
  }

  /** Reads the file again. Whatever goes wrong with the new one, the one that worked runs on. */
  #reload(restart: boolean): void {
    const { clock, log } = this.#world;
    const report = (error: unknown): void => {
      this.#fault =
        error === undefined
          ? undefined
          : `the running configuration is kept: ${oneLine(messageOf(error))}`;
      this.#agent?.troubles.set("configuration", this.#fault);
      if (this.#fault !== undefined) log.error(this.#fault);
    };
    const reload = async (): Promise<void> => {
      const running = this.#loaded;
      if (this.#ending || !this.#agent || !running) return;
      void this.#notifier.reloading();
      let next = running;
      let isTaken = false;
      try {
        await this.#moduleStarts?.clear();
        next = await loadConfigToRun({ ...this.#sources, replacing: true });
        report(undefined);
        this.#warnOf(next);
        isTaken = !restart && (await this.#agent.reconfigure(next));
      } catch (error) {
        report(error);
        if (!restart) return;
      }
      if (!isTaken) {
        await this.#agent.stop();
        // An update may have been completed meanwhile, and a start of this version would abandon it.
        if (this.#ending) return;
        // A write that ends late would undo those of the next agent.
        if (this.#agent.isStuck) throw new Error("work on the disk has not ended");
        try {
          await this.#start(next);
        } catch (error) {
          report(error);
          return this.#start(running);
        }
      }
      this.#loaded = next;
      await this.#keep(next);
      if (!restart) log.info("the configuration is reloaded");
    };
    const reloadInTime = (): Promise<void> => {
      const cancel = clock.after(RELOAD_TIMEOUT_MS, () => {
        log.error(`the reload has taken ${RELOAD_TIMEOUT_MS / 1000} s: exiting to be restarted`);
        this.stop(1);
      });
      return reload().finally(cancel);
    };
    this.#turns.run(reloadInTime).then(
      () => (this.#ending ? undefined : this.#notifier.ready()),
      (error: Error) => {
        log.error(`cannot start again: ${error.message}`);
        this.stop(1);
      },
    );
  }
}

function oneLine(text: string): string {
  return printable(text.replace(/\n\s*/g, " - ").slice(0, MAX_FAULT_LENGTH));
}
