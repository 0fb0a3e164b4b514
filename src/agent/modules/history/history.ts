import path from "node:path";
import type { Logger } from "../../../host/index.js";
import { ClientError, FEATURES, type Client, type DatedValue } from "../../../lwm2m/index.js";
import { publishedAs } from "../objects/sensors.js";
import type { Unit } from "../../unit/unit.js";
import { QUANTITIES, type CurrentWind } from "../../unit/wind/state.js";
import type { ModuleContext } from "../context.js";
import type { HistoryConfig } from "./keys.js";
import { ReadingClock } from "./dating.js";
import { openDisk } from "./open-disk.js";
import { ReadingOutbox, type StoredReading } from "./outbox.js";

/** Three records a reading, of 40 bytes at most, stay under the 8192 bytes that Leshan takes. */
const MAX_BATCH_READINGS = 64;
/** A Send not acknowledged by now is in trouble, so its readings go to disk. */
const ACK_TIMEOUT_MS = 3000;
/** How long the clock is given to synchronise, once there is a link, before it is believed. */
const CLOCK_TIMEOUT_MS = 10 * 60_000;
/** A source's clock is known to the second, so one reading's time varies this much between polls. */
const SAME_READING_MS = 2000;
/** The longest that a reading which no server will take waits for the disk. */
const UNWANTED_STORE_MS = 60_000;
const FIRST_RETRY_MS = 30_000;
const MAX_RETRY_MS = 3600_000;
/** After more failures than this, news of a registration no longer cuts the wait short. */
const EAGER_FAILURES = 2;

interface DatedReading {
  readonly reading: StoredReading;
  readonly time: Date;
}

/** A source that dates its readings gives the same one at each poll until it has a newer. */
function isRepeat(wind: CurrentWind, last: CurrentWind): boolean {
  return (
    wind.reading.ageMs !== undefined &&
    Math.abs(wind.takenMs - last.takenMs) < SAME_READING_MS &&
    QUANTITIES.every((quantity) => wind.reading[quantity] === last.reading[quantity])
  );
}

export async function startHistory(context: ModuleContext, settings: HistoryConfig): Promise<void> {
  const { unit, client, storage, log } = context;
  const { clock, time, files } = unit.world;
  const folder = path.join(unit.config.stateDir, "outbox");
  const disk = await openDisk(folder, settings.maxReadings, log, clock, files);
  const outbox = new ReadingOutbox(disk, settings.maxReadings, clock, log);
  const history = new History(
    unit,
    client,
    settings,
    outbox,
    new ReadingClock(clock, time, storage),
    log,
  );
  context.watch("the outbox", () => outbox.pendingMs);
  context.report(() => ({ outbox: { waiting: outbox.count, dropped: outbox.dropped } }));
  context.onStop(() => history.stop());
  history.start();
}

/** Delivers every reading by Send, with its own time, however long the link was away. */
class History {
  readonly #subscriptions: (() => void)[] = [];
  #batchReadings = MAX_BATCH_READINGS;
  #failures = 0;
  /** The link is in doubt, so new readings go straight to disk. */
  #troubled = false;
  #delivery: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #cancelStore: (() => void) | undefined;
  #stopped = false;
  #last: CurrentWind | undefined;
  /** When the wait for the clock to synchronise ends. */
  #clockDueMs: number | undefined;
  #reportedObstacle: string | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly settings: HistoryConfig,
    private readonly outbox: ReadingOutbox,
    private readonly dating: ReadingClock,
    private readonly log: Logger,
  ) {}

  start(): void {
    const { unit, client } = this;
    this.#subscriptions.push(
      unit.onReading((wind) => this.#record(wind)),
      client.on("registered", () => this.#linkIsBack()),
      client.on("updated", () => this.#linkIsBack()),
      client.on("failure", () => {
        if (!this.#server()) void this.#store();
      }),
    );
    if (this.#server() !== undefined) this.#linkIsBack();
  }

  /** Stores what is in memory, once a Send under way has ended, as it does when the client stops. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    await this.#delivery;
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    this.#cancelStore?.();
    await this.#store();
  }

  #record(wind: CurrentWind): void {
    if (this.#last && isRepeat(wind, this.#last)) return;
    this.#last = wind;
    const { reading, takenMs } = wind;
    const { knots, gustKnots, directionDegrees } = reading;
    const stamp = this.dating.stamp(this.unit.world.clock.monotonicMs() - takenMs);
    this.outbox.add({ ...stamp, knots, gustKnots, directionDegrees });
    if (this.#troubled || !this.#server()) void this.#keep();
    this.#awaitBatch();
  }

  #awaitBatch(): void {
    if (this.outbox.count > 0 && !this.#cancelTimer && !this.#delivery) {
      this.#deliverAfter(this.settings.batchSeconds * 1000);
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

  /** No outage, but a lasting state: there is no server, or none will take a Send. */
  #isUnwanted(): boolean {
    const { servers } = this.client;
    const { lwm2m } = this.unit.config;
    if (lwm2m.version !== undefined && !FEATURES[lwm2m.version].send) return true;
    if (servers.length === 0) return lwm2m.servers.length === 0 && !lwm2m.bootstrap;
    return servers.every(({ status, acceptsSend }) => status === "registered" && !acceptsSend);
  }

  /** Stores at once in an outage. A state that may last for years must spare the SD card. */
  async #keep(): Promise<void> {
    if (this.#stopped || !this.#isUnwanted()) return this.#store();
    const { world } = this.unit;
    const delayMs = Math.min(UNWANTED_STORE_MS, this.settings.batchSeconds * 1000);
    this.#cancelStore ??= world.clock.after(delayMs, () => {
      this.#cancelStore = undefined;
      void this.#store();
    });
  }

  async #store(): Promise<void> {
    try {
      await this.outbox.store({ lastChance: this.#stopped });
      if (this.outbox.hasStored && !this.outbox.diskRefuses) await this.dating.anchor();
    } catch (error) {
      this.log.warn((error as Error).message);
    }
  }

  #deliverAfter(delayMs: number): void {
    this.#cancelTimer?.();
    if (this.#stopped) return;
    this.#cancelTimer = this.unit.world.clock.after(delayMs, () => {
      this.#cancelTimer = undefined;
      this.#delivery = this.#deliver().then((retryMs) => {
        this.#delivery = undefined;
        if (retryMs === undefined) this.#awaitBatch();
        else this.#deliverAfter(retryMs);
      });
    });
  }

  /** Resolves with the wait before the next attempt, if one is needed. */
  async #deliver(): Promise<number | undefined> {
    try {
      while (this.outbox.count > 0 && !this.#stopped) {
        const shortServerId = this.#server();
        const obstacle = this.#obstacle();
        if (obstacle && obstacle !== this.#reportedObstacle) {
          this.log.warn(`readings wait in the outbox: ${obstacle}`);
        }
        this.#reportedObstacle = obstacle;
        if (shortServerId === undefined || obstacle) {
          this.#troubled = true;
          await this.#keep();
          return FIRST_RETRY_MS;
        }
        // The clock may just have been set, and the power may go before the backlog has.
        if (this.outbox.hasStored) await this.#store();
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

  /** What holds the readings back, other than a server that is away: the client logs that. */
  #obstacle(): string | undefined {
    const { clock, time } = this.unit.world;
    const nowMs = clock.monotonicMs();
    if (this.#server() === undefined) {
      // Without a link the clock has had no chance, so its wait begins anew.
      if (nowMs < (this.#clockDueMs ?? 0)) this.#clockDueMs = undefined;
      const { servers } = this.client;
      const refused = servers.length > 0 && !servers.some(({ acceptsSend }) => acceptsSend);
      return refused ? "no server takes Send, which needs LwM2M 1.1 and Mute Send off" : undefined;
    }
    const state = time.clockState();
    if (state === "unset") return "the clock is not set";
    if (state !== "unsynchronised") return undefined;
    this.#clockDueMs ??= nowMs + CLOCK_TIMEOUT_MS;
    return nowMs < this.#clockDueMs ? "the clock is not yet synchronised" : undefined;
  }

  async #sendBatch(shortServerId: number): Promise<void> {
    const readings = await this.outbox.peek(this.#batchReadings);
    const dated = this.#date(readings);
    const values = this.#valuesOf(dated);
    const cancel = this.unit.world.clock.after(ACK_TIMEOUT_MS, () => {
      this.#troubled = true;
      void this.#store();
    });
    try {
      if (values.length > 0) await this.client.send(values, { shortServerId });
    } finally {
      cancel();
    }
    const undated = readings.length - dated.length;
    await this.outbox.acknowledge(undated);
    if (undated === 0) return;
    this.log.warn(
      `${undated} readings are dropped: the clock was never set in the boot that took them`,
    );
  }

  #date(readings: readonly StoredReading[]): DatedReading[] {
    const wallMsOf = this.dating.reader();
    const taken = new Set<number>();
    return readings.flatMap((reading) => {
      const wallMs = wallMsOf(reading);
      if (wallMs === undefined) return [];
      // Whole seconds are shorter, but a server refuses two values for one path and time.
      let timeMs = Math.floor(wallMs / 1000) * 1000;
      if (taken.has(timeMs)) timeMs = wallMs;
      while (taken.has(timeMs)) timeMs++;
      taken.add(timeMs);
      return { reading, time: new Date(timeMs) };
    });
  }

  #valuesOf(dated: readonly DatedReading[]): DatedValue[] {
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
