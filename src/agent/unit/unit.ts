import { LinkMonitor, type StateFile } from "../../host/index.js";
import type { Config, LoadedConfig } from "../config/index.js";
import type { World } from "../world.js";
import { DataUsage } from "./data-usage.js";
import { driverFor } from "./light/driver.js";
import { Lamp } from "./light/lamp.js";
import { OpeningHours } from "./schedule/opening-hours.js";
import { changesDriver, changesSource } from "./remote/trial.js";
import { SettingsStore, type Settings } from "./settings.js";
import { StripUsage } from "./light/strip-usage.js";
import { UnitTime } from "./time.js";
import { createUnitSource, unloadable } from "./wind-source.js";
import { WindState, type CurrentWind } from "./wind-state.js";

/** What may have changed. */
export type Topic = "settings" | "wind" | "quantities" | "strip" | "link" | "time";

/** What the unit needs of whoever manages it. */
export interface UnitManager {
  /** Makes the error with which a bad change is refused. */
  readonly refusal: (reason: string) => Error;
  /** Gets the configuration that a uuApp sends. */
  readonly onGateway: (json: string) => void;
}

/** The unit's live state, and how its parts act on each other. It knows nothing of servers. */
export class Unit {
  /** With the unit's own time for the machine's. */
  readonly world: World;
  readonly settings: SettingsStore;
  readonly time: UnitTime;
  readonly wind: WindState;
  readonly lamp: Lamp;
  readonly stripUsage: StripUsage;
  readonly dataUsage: DataUsage;
  readonly #hours: OpeningHours;
  readonly #listeners = new Set<{ topic: Topic; listener: () => void }>();
  readonly #readingListeners = new Set<(wind: CurrentWind) => void>();
  readonly #holds = new Set<{ polling: boolean }>();
  #link: LinkMonitor;
  #askedLink: LinkMonitor | undefined;
  #sourcesMade = 0;
  #lit = true;
  #running = false;

  constructor(
    file: LoadedConfig,
    machine: World,
    storage: StateFile,
    private readonly manager: UnitManager,
  ) {
    const zone = (): string | undefined => this.config.device.timeZone;
    this.time = new UnitTime(machine, storage, zone, () => this.#applyTime());
    this.world = { ...machine, ...this.time.outlook };
    const { clock, log } = this.world;
    this.settings = new SettingsStore(file, {
      storage,
      world: this.world,
      refusal: manager.refusal,
      onChange: (previous, previousConfig) => this.#applyChange(previous, previousConfig),
    });
    this.wind = new WindState(undefined, this.settings.current.wind, clock, log.part("wind"), {
      changed: () => {
        this.lamp.redraw();
        this.#emit("wind");
      },
      reading: (wind) => this.#readingListeners.forEach((listener) => listener(wind)),
      quantitiesChanged: () => this.#emit("quantities"),
    });
    this.#hours = new OpeningHours(
      clock,
      { time: this.time, place: () => this.config.device },
      () => {
        const { lit } = this.#hours;
        if (lit !== this.#lit) log.part("strip").info(`${lit ? "lit" : "dark"} by the schedule`);
        this.#followHours();
      },
    );
    this.stripUsage = new StripUsage(clock);
    this.lamp = new Lamp(
      file.config.strip,
      driverFor(file.config.strip, machine),
      clock,
      log.part("strip"),
      () => ({
        settings: this.settings.current,
        scheduled: this.#hours.lit,
        night: this.#hours.night,
        wind: this.wind.current?.reading ?? this.wind.state ?? "blank",
      }),
      () => {
        const { mode, fault, picture } = this.lamp;
        this.stripUsage.show(mode !== "off", fault === undefined ? picture : []);
        this.#emit("strip");
      },
    );
    this.#link = this.#linkMonitor();
    this.dataUsage = new DataUsage(clock, () => this.link.current());
  }

  /** The configuration in force. A server may change it, so do not keep it. */
  get config(): Config {
    return this.settings.config;
  }

  get link(): LinkMonitor {
    return this.#link;
  }

  /** A modem has yet to give its first answer. */
  get awaitsModem(): boolean {
    return this.config.link.source !== "linux" && this.#askedLink !== this.#link;
  }

  /** Returns a function that removes the listener. */
  on(topic: Topic, listener: () => void): () => void {
    const entry = { topic, listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  onReading(listener: (wind: CurrentWind) => void): () => void {
    this.#readingListeners.add(listener);
    return () => void this.#readingListeners.delete(listener);
  }

  /** Whether the driver has shown a frame, and the source's last attempt gave a reading. */
  works(): { driver: boolean; wind: boolean } {
    const { lamp, wind } = this;
    return { driver: lamp.works, wind: wind.sourceHasRead && wind.sourceFault === undefined };
  }

  /** Polls the source, or leaves it alone, whatever the schedule says. Returns what ends that. */
  holdPolling(polling: boolean): () => void {
    const hold = { polling };
    this.#holds.add(hold);
    this.#followHours();
    return () => {
      if (this.#holds.delete(hold)) this.#followHours();
    };
  }

  /** Takes up what was stored, and loads the source. */
  async open(): Promise<void> {
    this.time.open();
    await this.settings.open();
    const { config, settings, world } = this;
    world.log.level = config.log.level;
    this.#link = this.#linkMonitor();
    if (changesDriver(settings.fileConfig, config)) await this.#refit();
    await this.#makeSource();
  }

  /** Call `open` first. */
  start(): void {
    this.#running = true;
    this.#hours.follow(this.config.display);
    this.#followHours();
    this.#emit("settings");
    this.lamp.start();
  }

  /** Apart from `start`, since the first look at the link need not hold up the Register. */
  watchLink(): void {
    this.#startLink();
    this.dataUsage.start(0);
  }

  /** Darkens the strip. */
  stop(): Promise<void> {
    this.#running = false;
    this.#sourcesMade++;
    this.#hours.stop();
    this.wind.stop();
    this.dataUsage.stop();
    this.link.stop();
    return this.lamp.stop();
  }

  #applyChange(previous: Settings, before: Config): void {
    if (!this.#running) return;
    const { config, settings, world } = this;
    const { wind } = settings.current;
    world.log.level = config.log.level;
    if (changesDriver(before, config)) void this.#refit();
    // A station on trial must not be judged by the old one's reading.
    const isNewStation = settings.trial && wind.stationCode !== previous.wind.stationCode;
    if (changesSource(before, config) || isNewStation) {
      this.wind.setSource(undefined, wind);
      void this.#makeSource();
    } else if (wind !== previous.wind) {
      this.wind.retune(wind);
    }
    if (config.link !== before.link) {
      this.#link.stop();
      this.#link = this.#linkMonitor();
      this.#startLink();
    }
    if (config.display !== before.display || config.device !== before.device) {
      this.#hours.follow(config.display);
    }
    this.#followHours();
    this.#emit("settings");
  }

  #applyTime(): void {
    if (!this.#running) return;
    this.#hours.follow(this.config.display);
    this.#followHours();
    this.#emit("time");
  }

  #refit(): Promise<void> {
    const { strip } = this.config;
    return this.lamp.refit(strip, driverFor(strip, this.world));
  }

  /** A source that cannot be loaded must not keep the unit from the server that can mend it. */
  async #makeSource(): Promise<void> {
    const { config, settings, world } = this;
    const turn = ++this.#sourcesMade;
    const standIn = changesSource(settings.fileConfig, config) ? undefined : world.source;
    const source = await createUnitSource(
      config,
      { ...world, source: standIn },
      this.manager.onGateway,
      () => this.time.zone,
    ).catch((error: unknown) => unloadable(config.wind.source, error));
    if (turn === this.#sourcesMade) this.wind.setSource(source, settings.current.wind);
  }

  #startLink(): void {
    const link = this.#link;
    link.start();
    void link.refresh().then(() => {
      this.#askedLink = link;
      if (this.#running) this.#emit("link");
    });
  }

  #linkMonitor(): LinkMonitor {
    const { clock, link, log } = this.world;
    return new LinkMonitor({
      ...link,
      clock,
      settings: this.config.link,
      onChange: () => {
        this.dataUsage.sample();
        this.#emit("link");
      },
      onError: (message) => log.part("link").warn(message),
    });
  }

  #followHours(): void {
    if (!this.#running) return;
    this.#lit = this.#hours.lit;
    this.wind.setPolling([...this.#holds].at(-1)?.polling ?? this.#lit);
    this.lamp.redraw();
  }

  #emit(topic: Topic): void {
    for (const each of this.#listeners) if (each.topic === topic) each.listener();
  }
}
