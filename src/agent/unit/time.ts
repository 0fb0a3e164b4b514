import type { Cancel } from "../../base/index.js";
import { offsetsOf, type ClockState, type Offsets, type StateFile } from "../../host/index.js";
import type { World } from "../world.js";

const SECTION = "agent.time";
const LOOK_EVERY_MS = 10_000;

/** The time that a server told, which holds for as long as the machine stays up. */
interface Told {
  readonly format: 1;
  readonly bootId: string;
  /** The wall time at which that boot began. */
  readonly startMs: number;
}

/** The date and time as the unit knows them: the machine's, or else a server's. */
export class UnitTime {
  /** A server's wall time less the monotonic time. */
  #toldMs: number | undefined;
  /** Wall time less monotonic time, as `dateOf` last took it. */
  #offsetMs = -Infinity;
  #zone: { readonly name: string | undefined; readonly offsetAt: Offsets } | undefined;
  #cancelWatch: Cancel | undefined;

  constructor(
    private readonly machine: Pick<World, "clock" | "time">,
    private readonly storage: Pick<StateFile, "read">,
    private readonly zoneName: () => string | undefined,
    private readonly onChange: () => void,
  ) {}

  /** The machine's clock and timekeeping, but with this time. */
  get outlook(): Pick<World, "clock" | "time"> {
    const { clock, time } = this.machine;
    return {
      clock: {
        monotonicMs: () => clock.monotonicMs(),
        wallMs: () => this.wallMs(),
        after: (delayMs, callback) => clock.after(delayMs, callback),
      },
      time: {
        bootId: time.bootId,
        uptimeMs: () => time.uptimeMs(),
        clockState: () => this.clockState(),
      },
    };
  }

  /** False while the time may be hours or years out, as after a power cut with no network. */
  get trusted(): boolean {
    return isTrusted(this.clockState());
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
    const { clock } = this.machine;
    const toldMs = this.#told();
    return toldMs === undefined ? clock.wallMs() : Math.round(toldMs + clock.monotonicMs());
  }

  /**
   * The whole second of a monotonic time, or undefined while the clock cannot be trusted. It is
   * worked out from the age, so it comes right when the clock does.
   */
  dateOf(monotonicMs: number): Date | undefined {
    if (!this.trusted) return undefined;
    const offsetMs = this.wallMs() - this.machine.clock.monotonicMs();
    // The two clocks are never read at one instant, and that must not tip it into the next second.
    if (Math.abs(offsetMs - this.#offsetMs) >= 1000) this.#offsetMs = offsetMs;
    return new Date(Math.floor((monotonicMs + this.#offsetMs) / 1000) * 1000);
  }

  clockState(): ClockState {
    return this.#told() === undefined ? this.machine.time.clockState() : "set";
  }

  open(): void {
    const { clock, time } = this.machine;
    const told = this.storage.read(SECTION) as Told | undefined;
    if (told === undefined || told.bootId !== time.bootId) return;
    this.#toldMs = told.startMs + time.uptimeMs() - clock.monotonicMs();
  }

  /** Tells of the change when the machine's clock comes to be trusted, which nothing announces. */
  watch(): void {
    const { clock, time } = this.machine;
    if (isTrusted(time.clockState())) return;
    this.#cancelWatch = clock.after(LOOK_EVERY_MS, () => {
      if (isTrusted(time.clockState())) this.onChange();
      else this.watch();
    });
  }

  stop(): void {
    this.#cancelWatch?.();
  }

  /** Prepares a server's time, or with none the machine's again: what to store, and then to do. */
  prepare(wallMs: number | undefined): { sections: Record<string, unknown>; take: () => void } {
    const { clock, time } = this.machine;
    const { bootId } = time;
    const toldMs = wallMs === undefined ? undefined : wallMs - clock.monotonicMs();
    const told =
      wallMs === undefined || bootId === undefined
        ? undefined
        : ({ format: 1, bootId, startMs: wallMs - time.uptimeMs() } satisfies Told);
    return {
      sections: { [SECTION]: told },
      take: () => {
        this.#toldMs = toldMs;
        this.onChange();
      },
    };
  }

  #told(): number | undefined {
    if (this.#toldMs !== undefined && this.machine.time.clockState() === "synchronised") {
      this.#toldMs = undefined;
    }
    return this.#toldMs;
  }
}

export function isTrusted(state: ClockState): boolean {
  return state === "set" || state === "synchronised";
}
