import { isDeepStrictEqual } from "node:util";
import { messageOf, Serial, systemClock, systemRandom } from "../base/index.js";
import type { Launch } from "../firmware/index.js";
import { Log, streamSink, SystemdNotifier, tolerateBrokenOutput } from "../host/index.js";
import { VirtualDriver } from "../strip/index.js";
import { Agent } from "./agent.js";
import { ConfigError, formatFaults, type Config, type LoadedConfig } from "./config/index.js";
import { systemTimekeeping, type World } from "./world.js";

export interface ServiceOptions {
  /** Reads the configuration: at the start, and again for SIGHUP and Reboot. */
  load(): LoadedConfig;
  readonly launch?: Launch;
  /** Called after each start of the agent. */
  onStarted?(agent: Agent): void;
}

/** uun-windsurfguru's supervisor stops it with SIGUSR1 to have it restarted. */
const EXIT_CODES = { SIGINT: 0, SIGTERM: 0, SIGUSR2: 0, SIGUSR1: 1 } as const;

/** A clean stop takes three seconds at worst. Past this, something is stuck. */
const STOP_PATIENCE_MS = 8000;

/** The health watch stops with the agent, so nothing else would see a reload stall. */
const RELOAD_PATIENCE_MS = 60_000;

/** The agent as a process: its log, its signals, and systemd. */
export class Service {
  readonly #world: World;
  readonly #notifier: SystemdNotifier;
  readonly #initial: LoadedConfig;
  readonly #turns = new Serial();
  #config: Config;
  #agent: Agent | undefined;
  #ending = false;
  #relaunching = false;
  #end: (exitCode: number) => void = () => undefined;

  /** Throws a ConfigError if the configuration has faults. */
  constructor(private readonly options: ServiceOptions) {
    this.#initial = options.load();
    this.#config = this.#initial.config;
    const clock = systemClock;
    const virtualDriver = new VirtualDriver();
    const sinks = { text: streamSink({ format: "text" }), json: streamSink({ format: "json" }) };
    const log = new Log({
      clock,
      level: this.#config.log.level,
      sink: (entry) => {
        virtualDriver.erase();
        sinks[this.#config.log.format](entry);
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

  /** Resolves with the exit code once the agent has stopped. Rejects if it cannot start. */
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
        this.stop(exitCode);
      });
    }
    listen("SIGHUP", () => this.#reload(false));
    listen("unhandledRejection", (cause) => {
      log.error(`unexpected: ${messageOf(cause)}`);
    });

    await this.#turns.run(() => this.#start(this.#config));
    this.#warnOf(this.#initial);
    void this.#notifier.ready();
    const exitCode = await ended;
    if (this.#relaunching) launch?.requestRestart();
    return exitCode;
  }

  stop(exitCode: number): void {
    if (this.#ending) return;
    this.#ending = true;
    const { clock, log } = this.#world;
    const cancel = clock.after(STOP_PATIENCE_MS, () => this.#end(exitCode));
    const stopping = this.#turns.run(async () => {
      await Promise.all([this.#notifier.stopping(), this.#agent?.stop()]);
    });
    void stopping.finally(() => {
      cancel();
      log.close();
      this.#end(exitCode);
    });
  }

  async #start(config: Config): Promise<void> {
    const { log } = this.#world;
    const agent = new Agent(config, this.#world);
    await agent.start();
    this.#agent = agent;
    this.#adopt(config);
    const source = agent.unit.wind.source?.label ?? "pushed";
    const { pixels, driver } = config.strip;
    log.info(`windstrip ${agent.version}: ${pixels} LEDs (${driver}), ${source} wind`);
    if (config.lwm2m.servers.length === 0 && !config.lwm2m.bootstrap) {
      log.info("no LwM2M server is configured, so the strip runs alone");
    }
    agent.client.on("status", () => void this.#notifier.status(agent.client.status));
    this.options.onStarted?.(agent);
  }

  #adopt(config: Config): void {
    this.#config = config;
    this.#world.log.level = config.log.level;
  }

  #warnOf({ warnings }: LoadedConfig): void {
    for (const warning of warnings) this.#world.log.warn(oneLine(formatFaults([warning])));
  }

  /** Reads the file again. Whatever goes wrong with the new one, the one that worked runs on. */
  #reload(restart: boolean): void {
    const { clock, log } = this.#world;
    const keeping = (error: unknown, fileIsAtFault: boolean): void => {
      const outlook = fileIsAtFault
        ? ", but the next start will fail until the file is mended"
        : "";
      log.error(
        `the running configuration is kept${outlook}: ${oneLine((error as Error).message)}`,
      );
    };
    const reload = async (): Promise<void> => {
      if (this.#ending || !this.#agent) return;
      void this.#notifier.reloading();
      let next = this.#config;
      try {
        const loaded = this.options.load();
        this.#warnOf(loaded);
        if (!restart && (await this.#agent.reconfigure(loaded.config))) {
          this.#adopt(loaded.config);
          return log.info("the configuration is reloaded");
        }
        next = loaded.config;
      } catch (error) {
        keeping(error, error instanceof ConfigError);
        if (!restart) return;
      }
      await this.#agent.stop();
      // An update may have been completed meanwhile, and a start of this version would abandon it.
      if (this.#ending) return;
      try {
        await this.#start(next);
        if (!restart) log.info("the configuration is reloaded");
      } catch (error) {
        keeping(error, !isDeepStrictEqual(next, this.#config));
        await this.#start(this.#config);
      }
    };
    const reloadInTime = (): Promise<void> => {
      const cancel = clock.after(RELOAD_PATIENCE_MS, () => {
        log.error(`the reload has taken ${RELOAD_PATIENCE_MS / 1000} s: exiting to be restarted`);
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
  return text.replace(/\n\s*/g, " - ");
}
