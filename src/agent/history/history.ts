import path from "node:path";
import { DurableQueue, type Logger } from "../../host/index.js";
import { ClientError, type Client, type DatedValue, type Storage } from "../../lwm2m/index.js";
import { publishedAs } from "../objects/sensors.js";
import type { Unit } from "../unit.js";
import { QUANTITIES, type CurrentWind } from "../wind-state.js";
import { Dating } from "./dating.js";
import { Outbox, type StoredReading } from "./outbox.js";

/** Three records a reading, of 40 bytes at most, stay under the 8192 bytes that Leshan takes. */
const MAX_BATCH_READINGS = 64;
/** A Send not acknowledged by now is in trouble, so its readings go to disk. */
const ACK_PATIENCE_MS = 3000;
/** How long after boot the clock is given to synchronise before its time is taken as it is. */
const CLOCK_PATIENCE_MS = 10 * 60_000;
const FIRST_RETRY_MS = 30_000;
const MAX_RETRY_MS = 3600_000;
/** After more failures than this, news of a registration no longer cuts the wait short. */
const EAGER_FAILURES = 2;

/** Delivers every reading by Send, with its own time, however long the link was away. */
export class History {
  #batchReadings = MAX_BATCH_READINGS;
  #failures = 0;
  /** The link is in doubt, so new readings go straight to disk. */
  #troubled = false;
  #delivery: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #stopped = false;

  private constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    readonly outbox: Outbox,
    private readonly dating: Dating,
    private readonly log: Logger,
  ) {}

  static async open(unit: Unit, client: Client, storage: Storage): Promise<History> {
    const { clock, time } = unit.world;
    const log = unit.world.log.part("history");
    const capacity = unit.config.lwm2m.history.maxReadings;
    const disk = await DurableQueue.open<StoredReading>(path.join(unit.config.stateDir, "outbox"), {
      capacity,
      files: unit.world.files,
      onDamage: (message) => log.warn(message),
    });
    const outbox = new Outbox(disk, capacity, log);
    const history = new History(unit, client, outbox, new Dating(clock, time, storage), log);
    unit.onReading((wind) => history.#record(wind));
    client.on("registered", () => history.#linkIsBack());
    client.on("updated", () => history.#linkIsBack());
    client.on("failure", () => {
      if (!history.#server()) void history.#store();
    });
    return history;
  }

  /** Stores what is in memory. Stop the client first, which ends a Send under way. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    await this.#delivery;
    await this.#store();
  }

  #record({ reading, takenMs }: CurrentWind): void {
    const { knots, gustKnots, directionDegrees } = reading;
    const stamp = this.dating.stamp(this.unit.world.clock.monotonicMs() - takenMs);
    this.outbox.add({ ...stamp, knots, gustKnots, directionDegrees });
    if (this.#troubled || !this.#server()) void this.#store();
    if (!this.#cancelTimer && !this.#delivery) {
      this.#deliverAfter(this.unit.config.lwm2m.history.batchSeconds * 1000);
    }
  }

  #linkIsBack(): void {
    const waiting = this.#troubled || this.outbox.hasStored;
    if (waiting && this.#failures <= EAGER_FAILURES && !this.#delivery) this.#deliverAfter(0);
  }

  /** The readings go to the first server that takes Send, and wait for it when it is away. */
  #server(): number | undefined {
    const server = this.client.servers.find(({ acceptsSend }) => acceptsSend);
    return server?.status === "registered" ? server.shortServerId : undefined;
  }

  async #store(): Promise<void> {
    await this.outbox.store();
    if (!this.outbox.hasStored) return;
    await this.dating.anchor().catch((error: Error) => this.log.warn(error.message));
  }

  #deliverAfter(delayMs: number): void {
    this.#cancelTimer?.();
    if (this.#stopped) return;
    this.#cancelTimer = this.unit.world.clock.after(delayMs, () => {
      this.#cancelTimer = undefined;
      this.#delivery = this.#deliver().then((retryMs) => {
        this.#delivery = undefined;
        if (retryMs !== undefined) this.#deliverAfter(retryMs);
      });
    });
  }

  /** Resolves with the wait before the next attempt, if one is needed. */
  async #deliver(): Promise<number | undefined> {
    try {
      while (this.outbox.count > 0 && !this.#stopped) {
        const shortServerId = this.#server();
        if (shortServerId === undefined || !this.#clockIsReady()) {
          this.#troubled = true;
          await this.#store();
          return FIRST_RETRY_MS;
        }
        await this.#sendBatch(shortServerId);
        this.#failures = 0;
        this.#troubled = false;
      }
      return undefined;
    } catch (error) {
      this.#troubled = true;
      await this.#store();
      if (
        error instanceof ClientError &&
        error.responseCode === "4.13" &&
        this.#batchReadings > 1
      ) {
        this.#batchReadings >>= 1;
        return 0;
      }
      if (!this.#stopped) this.log.warn(`readings wait in the outbox: ${(error as Error).message}`);
      return Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** this.#failures++);
    }
  }

  #clockIsReady(): boolean {
    const { time } = this.unit.world;
    const state = time.clockState();
    return state !== "unset" && (state !== "unsynchronised" || time.uptimeMs() > CLOCK_PATIENCE_MS);
  }

  async #sendBatch(shortServerId: number): Promise<void> {
    const values = this.#datedValues(await this.outbox.peek(this.#batchReadings));
    const cancel = this.unit.world.clock.after(ACK_PATIENCE_MS, () => {
      this.#troubled = true;
      void this.#store();
    });
    try {
      if (values.length > 0) await this.client.send(values, { shortServerId });
    } finally {
      cancel();
    }
    await this.outbox.acknowledge();
  }

  #datedValues(readings: readonly StoredReading[]): DatedValue[] {
    const wallMsOf = this.dating.reader();
    const taken = new Set<number>();
    const dated = readings.flatMap((reading) => {
      const wallMs = wallMsOf(reading);
      if (wallMs === undefined) return [];
      // Whole seconds are shorter, but a server refuses two values for one path and time.
      let timeMs = Math.floor(wallMs / 1000) * 1000;
      if (taken.has(timeMs)) timeMs = wallMs;
      while (taken.has(timeMs)) timeMs++;
      taken.add(timeMs);
      return { reading, time: new Date(timeMs) };
    });
    if (dated.length < readings.length) {
      const count = readings.length - dated.length;
      this.log.warn(
        `${count} readings are dropped: the clock was never set in the boot that took them`,
      );
    }
    const { wind, config } = this.unit;
    // One path after the other lets SenML name each only once.
    return QUANTITIES.flatMap((quantity) =>
      dated.flatMap(({ reading, time }) => {
        const value = reading[quantity];
        if (value === undefined) return [];
        // After a restart the source may not have shown it yet, and a server takes only what we list.
        wind.expect(quantity);
        return { ...publishedAs(quantity, value, config.wind.unit), time };
      }),
    );
  }
}
