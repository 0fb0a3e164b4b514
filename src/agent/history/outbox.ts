import type { DurableQueue, Logger } from "../../host/index.js";
import type { Reading } from "../../wind/index.js";
import type { Stamp } from "./dating.js";

export type StoredReading = Stamp & Omit<Reading, "ageMs">;

/**
 * Readings that await their acknowledgement, the oldest first: on disk, then in memory. While all
 * is well they never leave memory, which spares the SD card.
 */
export class Outbox {
  #fresh: StoredReading[] = [];
  /** Those of the last `peek` that came from memory and have not been stored since. */
  #peekedFresh = new Set<StoredReading>();
  /** How many of the last `peek` are on disk. */
  #peekedStored = 0;
  #dropped = 0;
  #undelivered = 0;
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly disk: DurableQueue<StoredReading>,
    private readonly capacity: number,
    private readonly log: Logger,
  ) {}

  get count(): number {
    return this.disk.count + this.#fresh.length;
  }

  get hasStored(): boolean {
    return this.disk.count > 0;
  }

  /** How many have gone undelivered since the start. */
  get dropped(): number {
    return this.#dropped + this.#undelivered;
  }

  add(reading: StoredReading): void {
    this.#fresh.push(reading);
    if (this.#fresh.length <= this.capacity) return;
    this.#fresh.shift();
    this.#countDropped(1);
  }

  /** Moves what is in memory to disk. If the disk refuses, it stays in memory. */
  store(): Promise<void> {
    return this.#inTurn(async () => {
      const readings = new Set(this.#fresh);
      if (readings.size === 0) return;
      let dropped: number;
      try {
        dropped = await this.disk.append([...readings]);
      } catch (error) {
        this.log.warn(`readings are kept in memory only: ${(error as Error).message}`);
        return;
      }
      this.#fresh = this.#fresh.filter((each) => !readings.has(each));
      if (this.#peekedFresh.size > 0) {
        // They were the oldest in memory and the disk was empty, so they now lead its queue.
        const peeked = [...this.#peekedFresh].filter((each) => readings.has(each)).length;
        this.#peekedStored = (await this.disk.peek(Math.max(0, peeked - dropped))).length;
        this.#peekedFresh.clear();
      }
      this.#countDropped(dropped);
    });
  }

  /** The oldest readings. They stay until `acknowledge`. */
  peek(count: number): Promise<StoredReading[]> {
    return this.#inTurn(async () => {
      const stored = this.hasStored ? await this.disk.peek(count) : [];
      const fresh = stored.length > 0 ? [] : this.#fresh.slice(0, count);
      this.#peekedStored = stored.length;
      this.#peekedFresh = new Set(fresh);
      return [...stored, ...fresh];
    });
  }

  /** Removes the readings of the last `peek`, of which so many could not be sent. */
  acknowledge(undelivered: number): Promise<void> {
    this.#undelivered += undelivered;
    return this.#inTurn(async () => {
      this.#fresh = this.#fresh.filter((each) => !this.#peekedFresh.has(each));
      if (this.#peekedStored > 0) await this.disk.remove(this.#peekedStored);
      this.#peekedFresh.clear();
      this.#peekedStored = 0;
    });
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#lastTurn.then(work);
    this.#lastTurn = result.catch(() => undefined);
    return result;
  }

  /** Logged at the first, and then each time that the total has doubled. */
  #countDropped(count: number): void {
    const before = this.#dropped;
    this.#dropped += count;
    if (Math.clz32(this.#dropped) === Math.clz32(before)) return;
    this.log.warn(`the outbox is full: the oldest ${this.#dropped} readings have been dropped`);
  }
}
