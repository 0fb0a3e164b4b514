import type { Timers } from "../../../base/index.js";
import type { Offsets } from "../../../host/index.js";
import type { Display } from "../display/types.js";
import { parseSchedule } from "./parse.js";
import type * as Sun from "./sun.js";
import { MINUTE_MS, type Schedule } from "./types.js";
import { litByClock } from "./week.js";

/** When and where the unit is. */
export interface Almanac {
  readonly time: { readonly trusted: boolean; readonly offsetAt: Offsets; wallMs(): number };
  place(): Partial<Sun.GeoPosition>;
}

/** Follows a display's schedule and its night, and tells when either changes. */
export class OpeningHours {
  lit = true;
  night = false;
  #following: { readonly schedule: Schedule | undefined; readonly dims: boolean } | undefined;
  #sun: typeof Sun | undefined;
  #cancel: (() => void) | undefined;

  constructor(
    private readonly clock: Timers,
    private readonly almanac: Almanac,
    private readonly onChange: () => void,
  ) {}

  /** Sets `lit` and `night` at once, and calls back for later changes. */
  follow({ schedule, night }: Display): void {
    const parsed = parseSchedule(schedule);
    this.stop();
    this.#following = { schedule: parsed.ok ? parsed.schedule : undefined, dims: !!night };
    if (schedule === "" && !night) [this.lit, this.night] = [true, false];
    else this.#look();
  }

  stop(): void {
    this.#following = undefined;
    this.#cancel?.();
  }

  /** Each minute, since the time may be set or come to be trusted at any moment. */
  #look(): void {
    if (!this.#following) return;
    const { schedule, dims } = this.#following;
    const { time } = this.almanac;
    const nowMs = time.wallMs();
    const bySun = schedule?.bySun ?? [];
    const sky = dims || bySun.length > 0 ? this.#sky() : undefined;
    // A unit that does not know the time, or the sun, is more use lit than dark.
    const { trusted } = time;
    this.lit =
      !trusted ||
      !schedule ||
      litByClock(schedule, nowMs, time.offsetAt) ||
      (bySun.length > 0 && (sky?.sun.litBySun(bySun, nowMs, time.offsetAt, sky.place) ?? true));
    this.night = trusted && dims && (sky?.sun.isNight(nowMs, sky.place) ?? false);
    this.#cancel?.();
    this.#cancel = this.clock.after(MINUTE_MS - (nowMs % MINUTE_MS), () => this.#lookAgain());
  }

  #lookAgain(): void {
    const { lit, night } = this;
    this.#look();
    if (lit !== this.lit || night !== this.night) this.onChange();
  }

  /** Undefined without a place, and until the sun's code has loaded. */
  #sky(): { sun: typeof Sun; place: Sun.GeoPosition } | undefined {
    const { latitude, longitude } = this.almanac.place();
    if (latitude === undefined || longitude === undefined) return undefined;
    if (this.#sun) return { sun: this.#sun, place: { latitude, longitude } };
    // A failure goes to the log as unexpected, and the next look tries again.
    void import("./sun.js").then((sun) => {
      this.#sun = sun;
      this.#lookAgain();
    });
    return undefined;
  }
}
