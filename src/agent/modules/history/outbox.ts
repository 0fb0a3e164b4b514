import { type Clock, Serial } from "../../../base/index.js";
import type { DurableQueue, Logger } from "../../../host/index.js";

/** Encoding blocks the event loop, so a backlog goes to disk in parts. */
const APPEND_READINGS = 64;
const FIRST_DISK_RETRY_MS = 60_000;
const MAX_DISK_RETRY_MS = 15 * 60_000;

/**
 * Readings that await their acknowledgement, the oldest first: on disk, then in memory. While all
 * is well they never leave memory, which spares the SD card.
 */
export class ReadingOutbox<T> {
  #fresh: T[] = [];
  /** Those of the last `peek` that came from memory and have not been stored since. */
  #peekedFresh = new Set<T>();
  /** How many of the last `peek` are on disk. */
  #peekedStored = 0;
  #dropped = 0;
  #undelivered = 0;
  /** While the disk refuses: when it is next tried, and the wait that leads there. */
  #refusal: { readonly retryAtMs: number; readonly waitMs: number } | undefined;
  readonly #turns = new Serial();

  constructor(
    private readonly disk: DurableQueue<T> | undefined,
    private readonly capacity: number,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  get count(): number {
    return (this.disk?.count ?? 0) + this.#fresh.length;
  }

  /** How long the disk has been at one piece of work. */
  get pendingMs(): number | undefined {
    return this.disk?.pendingMs;
  }

  get hasStored(): boolean {
    return (this.disk?.count ?? 0) > 0;
  }

  get diskRefuses(): boolean {
    return this.#refusal !== undefined;
  }

  /** How many have gone undelivered since the start. */
  get dropped(): number {
    return this.#dropped + this.#undelivered;
  }

  add(reading: T): void {
    this.#fresh.push(reading);
    if (this.#fresh.length <= this.capacity) return;
    this.#fresh.shift();
    this.#countDropped(1);
  }

  /**
   * Moves what is in memory to disk. If the disk refuses, it stays in memory, and the disk is left
   * alone for a while unless this is the last chance.
   */
  store({ lastChance = false } = {}): Promise<void> {
    return this.#turns.run(async () => {
      const resting = this.#refusal && this.clock.monotonicMs() < this.#refusal.retryAtMs;
      if (!this.disk || (resting && !lastChance)) return;
      while (this.#fresh.length > 0) if (!(await this.#storeOldest(this.disk))) return;
    });
  }

  /** The oldest readings. They stay until `acknowledge`. */
  peek(count: number): Promise<T[]> {
    return this.#turns.run(async () => {
      const stored = this.disk && this.hasStored ? await this.disk.peek(count) : [];
      const fresh = stored.length > 0 ? [] : this.#fresh.slice(0, count);
      this.#peekedStored = stored.length;
      this.#peekedFresh = new Set(fresh);
      return [...stored, ...fresh];
    });
  }

  /** Removes the readings of the last `peek`, of which so many could not be sent. */
  acknowledge(undelivered: number): Promise<void> {
    this.#undelivered += undelivered;
    return this.#turns.run(async () => {
      this.#fresh = this.#fresh.filter((each) => !this.#peekedFresh.has(each));
      if (this.#peekedStored > 0) await this.disk?.remove(this.#peekedStored);
      this.#peekedFresh.clear();
      this.#peekedStored = 0;
    });
  }

  /** Moves the oldest readings in memory to disk. False if the disk refuses. */
  async #storeOldest(disk: DurableQueue<T>): Promise<boolean> {
    const readings = this.#fresh.slice(0, Math.max(APPEND_READINGS, this.#peekedFresh.size));
    let dropped: number;
    try {
      dropped = await disk.append(readings);
    } catch (error) {
      this.log.warn(`readings are kept in memory only: ${(error as Error).message}`);
      const last = this.#refusal;
      const waitMs = last ? Math.min(MAX_DISK_RETRY_MS, 2 * last.waitMs) : FIRST_DISK_RETRY_MS;
      this.#refusal = { retryAtMs: this.clock.monotonicMs() + waitMs, waitMs };
      return false;
    }
    this.#refusal = undefined;
    // An overflow may have taken the first of them meanwhile.
    this.#fresh.splice(0, readings.filter((each) => this.#fresh.includes(each)).length);
    if (this.#peekedFresh.size > 0) {
      // They were the oldest in memory and the disk was empty, so they now lead its queue.
      const peeked = readings.filter((each) => this.#peekedFresh.has(each)).length;
      this.#peekedStored = (await disk.peek(Math.max(0, peeked - dropped))).length;
      this.#peekedFresh.clear();
    }
    this.#countDropped(dropped);
    return true;
  }

  /** Logged at the first, and then each time that the total has doubled. */
  #countDropped(count: number): void {
    const before = this.#dropped;
    this.#dropped += count;
    if (Math.clz32(this.#dropped) === Math.clz32(before)) return;
    this.log.warn(`the outbox is full: the oldest ${this.#dropped} readings have been dropped`);
  }
}
