import { LinkMonitor, type StateFile } from "../../host/index.js";
import type { Driver } from "../../strip/index.js";
import type { WindSource } from "../../wind/index.js";
import type { Config } from "../config/index.js";
import { DataUsage } from "./data-usage.js";
import { Lamp } from "./lamp.js";
import { OpeningHours } from "./opening-hours.js";
import { SettingsStore, type Settings } from "./settings.js";
import { StripUsage } from "./strip-usage.js";
import { UnitTime } from "./time.js";
import { WindState, type CurrentWind } from "./wind-state.js";
import type { World } from "../world.js";

/** What may have changed. */
export type Topic = "settings" | "wind" | "quantities" | "strip" | "link" | "time";

/** The unit's live state, and how its parts act on each other. It knows nothing of servers. */
export class Unit {
  readonly settings: SettingsStore;
  readonly time: UnitTime;
  readonly wind: WindState;
  readonly lamp: Lamp;
  readonly link: LinkMonitor;
  readonly stripUsage: StripUsage;
  readonly dataUsage: DataUsage;
  readonly #hours: OpeningHours;
  readonly #listeners: { topic: Topic; listener: () => void }[] = [];
  readonly #readingListeners: ((wind: CurrentWind) => void)[] = [];
  #running = false;

  constructor(
    readonly config: Config,
    readonly world: World,
    state: StateFile,
    driver: Driver,
    source: WindSource | undefined,
  ) {
    const { clock, log, time } = world;
    this.settings = new SettingsStore(config, state, log.part("settings"), (previous) =>
      this.#applySettings(previous),
    );
    this.time = new UnitTime(
      clock,
      time,
      () => this.config.device.timeZone,
      () => this.#emit("time"),
    );
    this.wind = new WindState(source, this.settings.current.wind, clock, log.part("wind"), {
      changed: () => {
        this.lamp.redraw();
        this.#emit("wind");
      },
      reading: (wind) => this.#readingListeners.forEach((listener) => listener(wind)),
      quantitiesChanged: () => this.#emit("quantities"),
    });
    this.#hours = new OpeningHours(
      clock,
      () => time.clockState() === "unset",
      () => {
        log.part("strip").info(this.#hours.lit ? "lit by the schedule" : "dark by the schedule");
        this.#followHours();
      },
    );
    this.stripUsage = new StripUsage(clock);
    this.lamp = new Lamp(
      config.strip.pixels,
      driver,
      clock,
      log.part("strip"),
      () => ({
        settings: this.settings.current,
        scheduled: this.#hours.lit,
        wind: this.wind.current?.reading.knots ?? this.wind.state ?? "blank",
      }),
      () => {
        const { mode, fault, picture } = this.lamp;
        this.stripUsage.show(mode !== "off", fault === undefined ? picture : []);
        this.#emit("strip");
      },
    );
    this.link = new LinkMonitor({
      ...world.link,
      clock,
      settings: config.link,
      onChange: () => {
        this.dataUsage.sample();
        this.#emit("link");
      },
      onError: (message) => log.part("link").warn(message),
    });
    this.dataUsage = new DataUsage(clock, () => this.link.current());
  }

  on(topic: Topic, listener: () => void): void {
    this.#listeners.push({ topic, listener });
  }

  onReading(listener: (wind: CurrentWind) => void): void {
    this.#readingListeners.push(listener);
  }

  /** Call `settings.open` first. */
  start(): void {
    this.#running = true;
    this.#applySettings(undefined);
    this.lamp.start();
  }

  /** Apart from `start`, since the first look at the link need not hold up the Register. */
  watchLink(): void {
    this.link.start();
    this.dataUsage.start(0);
  }

  /** Darkens the strip. */
  stop(): Promise<void> {
    this.#running = false;
    this.#hours.stop();
    this.wind.stop();
    this.dataUsage.stop();
    this.link.stop();
    return this.lamp.stop();
  }

  #applySettings(previous: Settings | undefined): void {
    if (!this.#running) return;
    const { wind, display } = this.settings.current;
    if (wind !== previous?.wind) this.wind.retune(wind);
    if (display !== previous?.display) this.#hours.follow(display.layout.schedule);
    this.#followHours();
    this.#emit("settings");
  }

  #followHours(): void {
    this.wind.setPolling(this.#hours.lit);
    this.lamp.redraw();
  }

  #emit(topic: Topic): void {
    for (const each of this.#listeners) if (each.topic === topic) each.listener();
  }
}
