import { Failure } from "../../src/wind/failure.js";
import { polledSource } from "../../src/wind/polled-source.js";
import type { VirtualAgent } from "../support/virtual-agent.js";
import type { Dice } from "./form.js";
import type { Ledger } from "./ledger.js";

export const AGE_LIMIT_MS = 900_000;
export const SOURCE_FAULTS = ["unreachable", "silent", "garbled", "frozen"] as const;

/** The service knows every station but this. */
export const UNKNOWN_STATION = "gone";

const METER = 0x00ff00;
const NO_WIND = { colour: "#ff00ff", action: "blink", interval: 300 };

/** One LED for each knot, so that a frame tells which wind it shows. */
export const DISPLAY = {
  segments: [{ windMin: 1, windMax: 17, firstLed: 0, lastLed: 15, colour: "#00ff00" }],
  states: { noConnection: NO_WIND, error: NO_WIND },
};

/** A wind station behind the real poller, and a watch on what the strip makes of it. */
export class Station {
  /** A frozen station repeats its last measurement, ever older. */
  fault: (typeof SOURCE_FAULTS)[number] | undefined;
  oldestShownMs = 0;
  /** Each has another speed than the one before. */
  readings = 0;
  #last = { knots: 0, takenMs: -Infinity };
  #isCurrent = false;
  #isFrozen = false;

  constructor(
    private readonly rig: VirtualAgent,
    private readonly ledger: Ledger,
    private readonly dice: Dice,
    private readonly report: (text: string) => void,
  ) {
    const service = { label: "station", nature: "measured", minIntervalMs: 1000 } as const;
    const context = { clock: rig.clock, random: dice.random };
    rig.source = polledSource({ ...service, read: (tuning) => this.#read(tuning) }, context);
    const write = rig.driver.write.bind(rig.driver);
    rig.driver.write = (frame) => {
      this.#checkAge();
      write(frame);
      this.#isFrozen = false;
    };
  }

  /** The LEDs are out of reach until the driver next takes a frame. */
  freeze() {
    this.#isFrozen = true;
  }

  /** A new process, or a new source, knows no wind until its first poll. */
  forget() {
    this.#isCurrent = false;
  }

  /** Call when nothing is under way. Whatever ails the server, fresh wind is on the strip. */
  checkStrip() {
    if (this.#isFrozen) return;
    this.#checkAge();
    const [shown, { knots }] = [this.#shownKnots(), this.#last];
    const isOwed = this.#isCurrent && this.#ageMs() < AGE_LIMIT_MS;
    if (shown !== knots && (isOwed || shown > 0)) this.report(`${knots} kn shown as ${shown}`);
  }

  #ageMs() {
    return this.rig.clock.monotonicMs() - this.#last.takenMs;
  }

  #shownKnots() {
    return this.rig.driver.frame.filter((colour) => colour === METER).length;
  }

  /** Runs before every change of frame or reading, so no moment escapes it. */
  #checkAge() {
    if (this.#isFrozen) return;
    if (this.#shownKnots() > 0) this.oldestShownMs = Math.max(this.oldestShownMs, this.#ageMs());
  }

  #read({ stationCode }) {
    this.#checkAge();
    this.forget();
    if (stationCode === UNKNOWN_STATION) throw new Failure("error", "no such station");
    const nowMs = this.rig.clock.monotonicMs();
    this.#isCurrent = this.fault === undefined || this.fault === "frozen";
    if (this.fault === "silent") return new Promise<never>(() => undefined);
    if (this.fault === "unreachable") throw new Failure("noConnection", "no route to the station");
    if (this.fault === "garbled") throw new Failure("error", "the speed is null");
    if (this.fault === undefined) this.#last = { knots: 1 + this.dice.below(16), takenMs: nowMs };
    else if (this.#ageMs() > 2 * AGE_LIMIT_MS) throw new Failure("noConnection", "it is too old");
    const knots = this.ledger.take(this.#last.knots, this.#last.takenMs, nowMs);
    if (this.fault === undefined) this.readings++;
    return { knots, gustKnots: this.#last.knots + 5, ageMs: this.#ageMs() };
  }
}
