import type { Clock } from "../../base/index.js";
import { offsetsOf, type ClockState, type Offsets } from "../../host/index.js";
import type { Timekeeping } from "../world.js";

/** The date and time as the unit knows them. */
export class UnitTime {
  /** The wall time at which this boot began, as a server has told it, less the monotonic time. */
  #toldMs: number | undefined;
  #zone: { readonly name: string | undefined; readonly offsetAt: Offsets } | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly machine: Timekeeping,
    private readonly zoneName: () => string | undefined,
    private readonly onChange: () => void,
  ) {}

  /** False while the time may be hours or years out, as after a power cut with no network. */
  get trusted(): boolean {
    const state = this.clockState();
    return state === "set" || state === "synchronised";
  }

  /** `device.timeZone`. Undefined: the machine's. */
  get zone(): string | undefined {
    return this.zoneName();
  }

  /** The zone's offset from UTC at a wall time, in milliseconds. */
  readonly offsetAt: Offsets = (wallMs) => {
    const name = this.zone;
    if (!this.#zone || this.#zone.name !== name) this.#zone = { name, offsetAt: offsetsOf(name) };
    return this.#zone.offsetAt(wallMs);
  };

  wallMs(): number {
    const toldMs = this.#told();
    return toldMs === undefined
      ? this.clock.wallMs()
      : Math.round(toldMs + this.clock.monotonicMs());
  }

  clockState(): ClockState {
    return this.#told() === undefined ? this.machine.clockState() : "set";
  }

  /** Takes the time from a server, until the machine's own is synchronised. */
  set(wallMs: number | undefined): void {
    this.#toldMs = wallMs === undefined ? undefined : wallMs - this.clock.monotonicMs();
    this.onChange();
  }

  #told(): number | undefined {
    if (this.#toldMs !== undefined && this.machine.clockState() === "synchronised") {
      this.#toldMs = undefined;
    }
    return this.#toldMs;
  }
}
