import { isDeepStrictEqual } from "node:util";
import { until } from "../../base/index.js";
import { LinkMonitor, type StateFile } from "../../host/index.js";
import { changedBlocks, moduleBlock, type Config } from "../settings/blocks.js";
import type { SettingsStore } from "../settings/store.js";
import { tuningOf } from "../sources/keys.js";
import type { PartSurroundings } from "../user-modules/types.js";
import type { World } from "../world.js";
import { driverFor } from "./light/driver.js";
import { StripController } from "./light/strip-controller.js";
import { StripUsage } from "./light/strip-usage.js";
import { DataUsage } from "./link/data-usage.js";
import { modulePartsOf, type ModuleParts } from "./module-parts.js";
import { OpeningHours } from "./schedule/opening-hours.js";
import { UnitTime } from "./time.js";
import { FIRST_READING_MS } from "./wind/feed.js";
import { createUnitSource, unloadable } from "./wind/source.js";
import { WindState, type CurrentWind } from "./wind/state.js";

/** What may have changed. */
export type UnitTopic = "settings" | "wind" | "quantities" | "strip" | "link" | "time";

/** The unit's live state, and how its parts act on each other. It knows nothing of servers. */
export class Unit {
  /** With the unit's own time for the machine's. */
  readonly world: World;
  readonly time: UnitTime;
  readonly wind: WindState;
  readonly strip: StripController;
  readonly stripUsage: StripUsage;
  readonly dataUsage: DataUsage;
  readonly #hours: OpeningHours;
  readonly #listeners = new Set<{ topic: UnitTopic; listener: () => void }>();
  readonly #readingListeners = new Set<(wind: CurrentWind) => void>();
  readonly #configurationListeners = new Set<(json: string) => void>();
  readonly #holds = new Set<{ polling: boolean }>();
  #link: LinkMonitor;
  #askedLink: LinkMonitor | undefined;
  #sourcesMade = 0;
  #lit = true;
  #running = false;

  constructor(
    readonly settings: SettingsStore,
    machine: World,
    storage: StateFile,
  ) {
    const zone = (): string | undefined => this.config.device.timeZone;
    this.time = new UnitTime(machine, storage, zone, () => this.#applyTime());
    this.world = { ...machine, ...this.time.outlook };
    const { clock, log } = this.world;
    const { config } = settings;
    settings.onChange((before) => this.#applyChange(before));
    this.wind = new WindState(undefined, tuningOf(config.wind), clock, log.part("wind"), {
      changed: () => {
        this.strip.redraw();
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
    this.strip = new StripController(
      config.strip,
      driverFor(config.strip, { ...machine, ...this.#moduleParts }),
      clock,
      log.part("strip"),
      () => ({
        config: this.config,
        scheduled: this.#hours.lit,
        night: this.#hours.night,
        wind: this.wind.current?.reading ?? this.wind.state ?? "blank",
      }),
      () => {
        const { mode, fault, picture } = this.strip;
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

  get moduleSurroundings(): PartSurroundings {
    const { clock, log } = this.world;
    return { clock, log, settingsOf: (name) => this.config[moduleBlock(name)] };
  }

  get #moduleParts(): ModuleParts {
    return modulePartsOf(this.settings.document.file, this.moduleSurroundings);
  }

  get link(): LinkMonitor {
    return this.#link;
  }

  /** A modem has yet to give its first answer. */
  get awaitsModem(): boolean {
    return this.config.link.source !== "linux" && this.#askedLink !== this.#link;
  }

  /** Returns a function that removes the listener. */
  on(topic: UnitTopic, listener: () => void): () => void {
    const entry = { topic, listener };
    this.#listeners.add(entry);
    return () => void this.#listeners.delete(entry);
  }

  onReading(listener: (wind: CurrentWind) => void): () => void {
    this.#readingListeners.add(listener);
    return () => void this.#readingListeners.delete(listener);
  }

  /** The listener gets the configuration that a source brings along, as uuApp does. */
  onConfiguration(listener: (json: string) => void): () => void {
    this.#configurationListeners.add(listener);
    return () => void this.#configurationListeners.delete(listener);
  }

  /** Whether the driver has shown a frame, and the source's last attempt gave a reading. */
  works(): { driver: boolean; wind: boolean } {
    const { strip, wind } = this;
    return { driver: strip.works, wind: wind.sourceHasRead && wind.sourceFault === undefined };
  }

  /** The same, but over a span of time, so that a passing fault does not count. */
  hasWorked(): { driver: boolean; wind: boolean } {
    const { strip, wind } = this;
    const isPassing = strip.fault !== undefined && !strip.hasLastingFault;
    return { driver: strip.works || isPassing, wind: wind.sourceRecord === "working" };
  }

  /** Gives a source that has had no chance yet, as after a start in the dark hours, a short one. */
  async trySource(signal: AbortSignal): Promise<void> {
    const isUntried = (): boolean => !!this.wind.source && this.wind.sourceRecord === "untried";
    if (!isUntried()) return;
    const release = this.holdPolling(true);
    await until(signal, (done) => {
      const steps = [
        this.world.clock.after(isUntried() ? FIRST_READING_MS : 0, done),
        this.on("wind", () => isUntried() || done()),
      ];
      return () => steps.forEach((step) => step());
    });
    release();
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

  /** Takes up the stored time, and loads the source. */
  async open(): Promise<void> {
    this.time.open();
    this.world.log.level = this.config.log.level;
    await this.#makeSource();
  }

  /** Call `open` first. */
  start(): void {
    this.#running = true;
    this.time.watch();
    this.#hours.follow(this.config.display);
    this.#followHours();
    this.#emit("settings");
    this.strip.start();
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
    this.time.stop();
    this.#hours.stop();
    this.wind.stop();
    this.dataUsage.stop();
    this.link.stop();
    return this.strip.stop();
  }

  #applyChange(before: Config): void {
    if (!this.#running) return;
    const { config, settings, world } = this;
    const tuning = tuningOf(config.wind);
    const remade = changedBlocks(settings.document.file, [before, config], "restart");
    world.log.level = config.log.level;
    if (remade.includes("strip"))
      void this.strip.refit(
        config.strip,
        driverFor(config.strip, { ...world, ...this.#moduleParts }),
      );
    // A station on trial must not be judged by the old one's reading.
    const isNewStation = settings.trial && tuning.stationCode !== before.wind.stationCode;
    if (remade.includes("wind") || isNewStation) {
      this.wind.setSource(undefined, tuning);
      void this.#makeSource();
    } else if (!isDeepStrictEqual(tuning, tuningOf(before.wind))) {
      this.wind.retune(tuning);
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
    if (this.time.trusted) this.wind.clockWasSet();
    this.#emit("time");
  }

  /** A source that cannot be loaded must not keep the unit from the server that can mend it. */
  async #makeSource(): Promise<void> {
    const { config, settings, world } = this;
    const turn = ++this.#sourcesMade;
    const { file } = settings.document;
    const isFiles = !changedBlocks(file, [file.config, config], "restart").includes("wind");
    const source = await createUnitSource(
      config,
      { ...world, ...this.#moduleParts, source: isFiles ? world.source : undefined },
      (json) => this.#configurationListeners.forEach((listener) => listener(json)),
      () => this.time.zone,
    ).catch((error: unknown) => unloadable(config.wind.source, error));
    if (turn === this.#sourcesMade) this.wind.setSource(source, tuningOf(this.config.wind));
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
    this.strip.redraw();
  }

  #emit(topic: UnitTopic): void {
    for (const each of this.#listeners) if (each.topic === topic) each.listener();
  }
}
