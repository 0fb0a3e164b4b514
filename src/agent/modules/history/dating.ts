import type { Clock } from "../../../base/index.js";
import type { Storage } from "../../../lwm2m/index.js";
import type { Timekeeping } from "../../world.js";

/** When a reading was taken. It is stored, so its keys are short and stay as they are. */
export interface Stamp {
  /** Wall time in milliseconds. Absent if the clock was unset. */
  readonly t?: number;
  /** The start of the boot's ID. */
  readonly b?: string;
  /** Milliseconds since that boot. */
  readonly u: number;
}

const SECTION = "agent.history.boots";
const KEPT_BOOTS = 32;
/** A smaller step is drift, and not worth a write. */
const JUMP_MS = 2000;

/** The wall time at which each boot began, as last corrected, the oldest first. */
interface StoredBoots {
  readonly format: 1;
  readonly starts: readonly (readonly [boot: string, wallMs: number])[];
}

/**
 * Dates readings on a machine without a clock battery. Uptime never jumps, so once the wall clock
 * is right, it dates every earlier reading of the same boot.
 */
export class ReadingClock {
  readonly #boot: string | undefined;
  #starts: ReadonlyMap<string, number>;

  constructor(
    private readonly clock: Clock,
    private readonly time: Timekeeping,
    private readonly storage: Storage,
  ) {
    this.#boot = time.bootId?.slice(0, 8);
    this.#starts = new Map((storage.read(SECTION) as StoredBoots | undefined)?.starts);
  }

  stamp(ageMs: number): Stamp {
    const t = this.#isUnset() ? undefined : Math.round(this.clock.wallMs() - ageMs);
    return { t, b: this.#boot, u: Math.round(this.time.uptimeMs() - ageMs) };
  }

  /** A function that gives a stamp's wall time, or undefined if that can never be known. */
  reader(): (stamp: Stamp) => number | undefined {
    const thisStart = this.#bootStartMs();
    return ({ t, b, u }) => {
      const start =
        b === undefined ? undefined : b === this.#boot ? thisStart : this.#starts.get(b);
      if (start === undefined) return t;
      // Where the clock has not jumped, a reading sent twice keeps exactly the same time.
      return t !== undefined && Math.abs(start + u - t) < JUMP_MS ? t : start + u;
    };
  }

  /** Notes when this boot began, so that its stored readings can be dated after the next one. */
  async anchor(): Promise<void> {
    const start = this.#bootStartMs();
    if (this.#boot === undefined || start === undefined) return;
    if (Math.abs(start - (this.#starts.get(this.#boot) ?? -Infinity)) < JUMP_MS) return;
    const starts = [...new Map(this.#starts).set(this.#boot, start)].slice(-KEPT_BOOTS);
    await this.storage.write({ [SECTION]: { format: 1, starts } satisfies StoredBoots });
    this.#starts = new Map(starts);
  }

  #isUnset(): boolean {
    return this.time.clockState() === "unset";
  }

  #bootStartMs(): number | undefined {
    return this.#isUnset() ? undefined : Math.round(this.clock.wallMs() - this.time.uptimeMs());
  }
}
