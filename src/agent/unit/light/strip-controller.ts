import { isDeepStrictEqual } from "node:util";
import { Serial, type Cancel, type Clock } from "../../../base/index.js";
import type { Logger } from "../../../host/index.js";
import { blink, Overlay, solid, Strip } from "../../../strip/index.js";
import type { Driver, Picture } from "../../../strip/index.js";
import type { Display, Sector, StateName } from "../display/types.js";
import type { StripConfig } from "../../drivers/keys.js";
import { Hold } from "./meter-hold.js";
import { actionOf, WindMeter, type Lights, type Wind } from "./meter.js";
import type { Config } from "../../settings/blocks.js";

export type Mode = "meter" | "manual" | "off" | StateName;

/** All that decides what the strip shows. */
export interface Scene {
  readonly config: Pick<Config, "display" | "strip" | "controls">;
  readonly scheduled: boolean;
  readonly night: boolean;
  readonly wind: Wind | StateName;
}

/** Long, since a driver that hangs at every start costs a registration each time. */
const DRIVER_TIMEOUT_MS = 4 * 60_000;
/** A driver that has worked is taken to have a passing fault for this long. */
const PASSING_FAULT_MS = 60_000;
const IDENTIFY_MS = 10_000;
const IDENTIFY = blink("#ffffff", 0.25);
/** Enough to be seen on a strip dimmed to nothing, and no more than legacy units draw. */
const IDENTIFY_MIN_BRIGHTNESS = 0.1;

/** Turns the scene into the strip's picture. */
export class StripController {
  mode: Mode = "blank";
  /** The sector that the direction's LEDs show. */
  sector: Sector | undefined;
  /** Where the gust marker is. */
  gustLed: number | undefined;
  /** Whether the strip is dimmed for the night. */
  night = false;
  /** Why the driver does not work, while it does not. */
  fault: string | undefined;
  /** Two drivers may share a device, so one closes before the next opens. */
  readonly #handovers = new Serial();
  #strip: Strip;
  #running = false;
  /** When the present driver last went from working to a fault. */
  #brokeMs = -Infinity;
  #meter: { display: Display; lights: Lights; meter: WindMeter } | undefined;
  #hold: Hold | undefined;
  #cancelHold: Cancel | undefined;
  #cancelIdentify: Cancel | undefined;

  constructor(
    config: StripConfig,
    driver: Driver,
    private readonly clock: Clock,
    private readonly log: Logger,
    private readonly scene: () => Scene,
    private readonly onChange: () => void,
  ) {
    this.#strip = this.#stripOf(config, driver);
  }

  get pixels(): number {
    return this.#strip.pixels;
  }

  /** Its brightness is what the LEDs get, after the limit on their current. */
  get picture(): Picture {
    const { picture, affordableShare: share } = this.#strip;
    if (share === 1) return picture;
    return picture.map((pixel) => ({ ...pixel, brightness: pixel.brightness * share }));
  }

  /** Whether the present driver has shown a frame, and has not failed since. */
  get works(): boolean {
    return this.#strip.works;
  }

  /** Whether the present driver has ever shown a frame. */
  get hasShown(): boolean {
    return this.#strip.hasShown;
  }

  /** Whether its fault is more than a passing one. */
  get hasLastingFault(): boolean {
    return this.fault !== undefined && this.clock.monotonicMs() - this.#brokeMs >= PASSING_FAULT_MS;
  }

  get isIdentifying(): boolean {
    return this.#cancelIdentify !== undefined;
  }

  /** By when the driver must answer, while it has a call. Only a new process frees a hung one. */
  answerDueMs(): number | undefined {
    const sinceMs = this.#strip.pendingSinceMs;
    return sinceMs === undefined ? undefined : sinceMs + DRIVER_TIMEOUT_MS;
  }

  start(): void {
    this.#running = true;
    this.redraw();
    this.#strip.start();
  }

  /** Darkens the strip. A driver that hangs is left behind after 2 s. */
  async stop(): Promise<void> {
    this.#running = false;
    this.#cancelIdentify?.();
    this.#cancelHold?.();
    await Promise.all([this.#strip.stop(), this.#handovers.idle()]);
  }

  /** Moves to other LEDs. The picture changes at once, so the scene's layout must fit them. */
  refit(config: StripConfig, driver: Driver): Promise<void> {
    const old = this.#strip;
    const strip = (this.#strip = this.#stripOf(config, driver));
    this.#meter = this.fault = undefined;
    this.#brokeMs = -Infinity;
    if (!this.#running) return Promise.resolve();
    this.redraw();
    return this.#handovers.run(async () => {
      await old.stop();
      if (this.#running && this.#strip === strip) strip.start();
    });
  }

  /** Flashes for a while, whatever else is set. */
  identify(): void {
    this.#cancelIdentify?.();
    this.#cancelIdentify = this.clock.after(IDENTIFY_MS, () => {
      this.#cancelIdentify = undefined;
      this.redraw();
    });
    this.redraw();
  }

  redraw(): void {
    const scene = this.scene();
    const { config } = scene;
    const strip = this.#strip;
    const atNight = (scene.night ? config.display.night?.brightness : undefined) ?? 100;
    strip.brightness = (config.strip.brightness / 100) * (atNight / 100);
    this.night = atNight < 100;
    this.#cancelHold?.();
    this.mode = this.#draw(scene);
    if (this.mode !== "meter") this.#hold = this.sector = this.gustLed = undefined;
    if (this.#cancelIdentify) {
      strip.brightness = Math.max(strip.brightness, IDENTIFY_MIN_BRIGHTNESS);
      strip.fill(IDENTIFY);
    }
    this.onChange();
  }

  #stripOf({ pixels, reversed, maxMilliamps }: StripConfig, driver: Driver): Strip {
    const report = (fault: string | undefined): void => {
      // A driver that has been replaced may fail once more as it closes.
      if (strip !== this.#strip) return;
      if (fault === undefined) this.log.info("the strip works again");
      else this.log.error(fault);
      if (this.fault === undefined && strip.hasShown) this.#brokeMs = this.clock.monotonicMs();
      this.fault = fault;
      this.onChange();
    };
    const strip: Strip = new Strip({
      pixels,
      reversed,
      maxMilliamps,
      driver,
      clock: this.clock,
      onFailure: (error) => report(error.message),
      onRecovery: () => report(undefined),
    });
    return strip;
  }

  #draw({ config, scheduled, wind }: Scene): Mode {
    const { display, controls } = config;
    const strip = this.#strip;
    if (!controls.on || !scheduled) {
      strip.show(new Overlay([]));
      return "off";
    }
    if (controls.colour !== "") {
      strip.fill(solid(controls.colour));
      return "manual";
    }
    if (typeof wind === "string") {
      strip.fill(actionOf(display.states[wind]));
      return wind;
    }
    this.#drawMeter(display, controls.lights, wind);
    return "meter";
  }

  #drawMeter(display: Display, lights: Lights, wind: Wind): void {
    if (this.#meter?.display !== display || !isDeepStrictEqual(this.#meter.lights, lights)) {
      const meter = new WindMeter(display, this.pixels, lights);
      this.#meter = { display, lights, meter };
      this.#hold = undefined;
    }
    const hold = (this.#hold ??= new Hold(display));
    const nowMs = this.clock.monotonicMs();
    const shown = hold.follow(wind, nowMs);
    this.sector = shown.sector;
    const { overlay, gustLed } = this.#meter.meter.draw(shown);
    this.gustLed = gustLed;
    this.#strip.show(overlay);
    if (hold.untilMs === Infinity || !this.#running) return;
    this.#cancelHold = this.clock.after(hold.untilMs - nowMs, () => this.redraw());
  }
}
