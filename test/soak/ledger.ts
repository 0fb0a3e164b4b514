import { sentValues } from "../support/virtual-agent.js";

/** A reading's number rides in the decimals of its speed, below what the strip rounds away. */
const SERIAL_UNIT = 1e-7;
/** A Send has whole seconds, and the agent ignores a step of the clock under two seconds. */
const TOLERANCE_MS = 3000;

/** Follows each reading from the source to the server. Its memory is taken once, at the start. */
export class Ledger {
  readonly #takenMs: Float64Array;
  readonly #recordedMs: Float64Array;
  readonly #arrivals: Uint8Array;
  readonly #overflowed: Uint8Array;
  readonly #cutOff: Uint8Array;
  #count = 0;
  #newestArrived = -1;

  constructor(
    most: number,
    private readonly outboxReadings: number,
  ) {
    [this.#takenMs, this.#recordedMs] = [0, 0].map(() => new Float64Array(most));
    [this.#arrivals, this.#overflowed, this.#cutOff] = [0, 0, 0].map(() => new Uint8Array(most));
  }

  /** The speed that stands for this reading. Times are monotonic, and so true. */
  take(wholeKnots: number, takenMs: number, nowMs: number) {
    const serial = this.#count++;
    this.#takenMs[serial] = takenMs;
    this.#recordedMs[serial] = nowMs;
    const pushedOut = serial - this.outboxReadings;
    if (pushedOut > this.#newestArrived) this.#overflowed[pushedOut] = 1;
    return wholeKnots + serial * SERIAL_UNIT;
  }

  /** While all is well, readings wait for their batch in memory, which a power cut takes. */
  powerCut(sinceMs: number) {
    for (let serial = this.#count - 1; this.#recordedMs[serial] >= sinceMs; serial--) {
      this.#cutOff[serial] = 1;
    }
  }

  /** `clockStarts` are the wall times of monotonic 0 that the agent had reason to believe. */
  receive(payload: Buffer, clockStarts: number[], fault: (text: string) => void) {
    for (const { path, value, timeMs } of sentValues(payload)) {
      if (path !== "/3346/0/5700") continue;
      const serial = Math.round((value % 1) / SERIAL_UNIT);
      const errors = clockStarts.map((startMs) => timeMs - startMs - this.#takenMs[serial]);
      if (!errors.some((ms) => Math.abs(ms) < TOLERANCE_MS)) {
        fault(`reading ${serial} is dated ${errors[0]} ms wrong`);
      }
      if (this.#arrivals[serial]++ === 0 && serial < this.#newestArrived) {
        fault(`reading ${serial} came after ${this.#newestArrived}`);
      }
      this.#newestArrived = Math.max(this.#newestArrived, serial);
    }
  }

  /** Of the readings recorded before a time. */
  balance(beforeMs: number) {
    const sum = { readings: 0, arrived: 0, repeated: 0, pastTheOutbox: 0, inMemoryAtPowerCuts: 0 };
    const missing: string[] = [];
    for (let serial = 0; serial < this.#count && this.#recordedMs[serial] < beforeMs; serial++) {
      sum.readings++;
      if (this.#arrivals[serial] > 1) sum.repeated++;
      if (this.#arrivals[serial] > 0) sum.arrived++;
      else if (this.#overflowed[serial]) sum.pastTheOutbox++;
      else if (this.#cutOff[serial]) sum.inMemoryAtPowerCuts++;
      else missing.push(`${serial} of day ${(this.#recordedMs[serial] / 86_400_000).toFixed(4)}`);
    }
    return { sum, missing };
  }
}
