import type { Clock } from "../../base/index.js";
import type { Logger } from "../../host/index.js";
import { blink, Overlay, solid, Strip } from "../../strip/index.js";
import type { Driver, Meter, Picture } from "../../strip/index.js";
import { roundKnots } from "../../wind/index.js";
import type { StateName } from "../config/index.js";
import { actionOf, buildMeter } from "./meter.js";
import type { Settings } from "./settings.js";

export type Mode = "meter" | "manual" | "off" | StateName;

/** All that decides what the strip shows. */
export interface Scene {
  readonly settings: Settings;
  readonly scheduled: boolean;
  readonly wind: number | StateName;
}

/** Long, since a driver that hangs at every start costs a registration each time. */
const DRIVER_PATIENCE_MS = 4 * 60_000;
const IDENTIFY_MS = 10_000;
const IDENTIFY = blink("#ffffff", 0.25);
/** Enough to be seen on a strip dimmed to nothing, and no more than legacy units draw. */
const IDENTIFY_MIN_BRIGHTNESS = 0.1;

/** Turns the scene into the strip's picture. */
export class Lamp {
  mode: Mode = "blank";
  /** Why the driver does not work, while it does not. */
  fault: string | undefined;
  readonly #strip: Strip;
  #meter: { of: Settings["display"]; meter: Meter } | undefined;
  #cancelIdentify: (() => void) | undefined;

  constructor(
    pixels: number,
    driver: Driver,
    private readonly clock: Clock,
    log: Logger,
    private readonly scene: () => Scene,
    private readonly onChange: () => void,
  ) {
    this.#strip = new Strip({
      pixels,
      driver,
      clock,
      onFailure: (error) => {
        log.error(error.message);
        this.fault = error.message;
        onChange();
      },
      onRecovery: () => {
        log.info("the strip works again");
        this.fault = undefined;
        onChange();
      },
    });
  }

  get picture(): Picture {
    return this.#strip.picture;
  }

  /** By when the driver must answer, while it has a call. Only a new process frees a hung one. */
  answerDueMs(): number | undefined {
    const sinceMs = this.#strip.pendingSinceMs;
    return sinceMs === undefined ? undefined : sinceMs + DRIVER_PATIENCE_MS;
  }

  start(): void {
    this.redraw();
    this.#strip.start();
  }

  stop(): Promise<void> {
    this.#cancelIdentify?.();
    return this.#strip.stop();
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
    const strip = this.#strip;
    strip.brightness = scene.settings.strip.dimmer / 100;
    this.mode = this.#draw(scene);
    if (this.#cancelIdentify) {
      strip.brightness = Math.max(strip.brightness, IDENTIFY_MIN_BRIGHTNESS);
      strip.fill(IDENTIFY);
    }
    this.onChange();
  }

  #draw({ settings, scheduled, wind }: Scene): Mode {
    const { display, strip: light } = settings;
    const strip = this.#strip;
    if (!light.on || !scheduled) {
      strip.show(new Overlay([]));
      return "off";
    }
    if (light.colour !== "") {
      strip.fill(solid(light.colour));
      return "manual";
    }
    if (typeof wind === "string") {
      strip.fill(actionOf(display.layout.states[wind]));
      return wind;
    }
    if (this.#meter?.of !== display) {
      this.#meter = { of: display, meter: buildMeter(display.layout, display.lights) };
    }
    this.#meter.meter.set(roundKnots(wind));
    strip.show(this.#meter.meter);
    return "meter";
  }
}
