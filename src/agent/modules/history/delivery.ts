// Delivers dated values by Send, each with its own time, however long the link was away.
import type { Logger } from "../../../host/index.js";
import {
  ClientError,
  FEATURES,
  OperationError,
  type Client,
  type DatedValue,
} from "../../../lwm2m/index.js";
import type { Unit } from "../../unit/unit.js";
import type { AgentParts } from "../context.js";
import type { HistoryConfig } from "./keys.js";
import { ReadingClock, type Stamp } from "./dating.js";
import { openDisk } from "./open-disk.js";
import { ReadingOutbox } from "./outbox.js";

/** Three records a reading, of 40 bytes at most, stay under the 8192 bytes that Leshan takes. */
const MAX_BATCH_READINGS = 64;
/** A Send not acknowledged by now is in trouble, so its readings go to disk. */
const ACK_TIMEOUT_MS = 3000;
/** How long the clock is given to synchronise, once there is a link, before it is believed. */
const CLOCK_TIMEOUT_MS = 10 * 60_000;
/** The longest that a reading which no server will take waits for the disk. */
const UNWANTED_STORE_MS = 60_000;
const FIRST_RETRY_MS = 30_000;
const MAX_RETRY_MS = 3600_000;
/** After more failures than this, news of a registration no longer cuts the wait short. */
const EAGER_FAILURES = 2;

export interface DatedReading<T> {
  readonly reading: T;
  readonly time: Date;
}

export interface DeliveryOptions<T> {
  readonly folder: string;
  readonly settings: HistoryConfig;
  readonly valuesOf: (dated: readonly DatedReading<T>[]) => DatedValue[];
  /** A reading whose resource has gone or changed is dropped, and does not hold up the rest. */
  readonly dropsUnfit?: boolean;
}

export async function openDelivery<T extends Stamp>(
  { unit, client, storage }: AgentParts,
  log: Logger,
  options: DeliveryOptions<T>,
): Promise<OutboxDelivery<T>> {
  const { clock, time, files } = unit.world;
  const { maxReadings } = options.settings;
  const disk = await openDisk<T>(options.folder, maxReadings, log, clock, files);
  const outbox = new ReadingOutbox(disk, maxReadings, clock, log);
  return new OutboxDelivery(
    unit,
    client,
    options,
    outbox,
    new ReadingClock(clock, time, storage),
    log,
  );
}

export class OutboxDelivery<T extends Stamp> {
  readonly #subscriptions: (() => void)[] = [];
  #batchReadings = MAX_BATCH_READINGS;
  #failures = 0;
  /** The link is in doubt, so new readings go straight to disk. */
  #troubled = false;
  #delivery: Promise<void> | undefined;
  #cancelTimer: (() => void) | undefined;
  #cancelStore: (() => void) | undefined;
  #stopped = false;
  /** When the wait for the clock to synchronise ends. */
  #clockDueMs: number | undefined;
  #reportedObstacle: string | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly options: DeliveryOptions<T>,
    readonly outbox: ReadingOutbox<T>,
    private readonly dating: ReadingClock,
    private readonly log: Logger,
  ) {}

  start(): void {
    const { client } = this;
    this.#subscriptions.push(
      client.on("registered", () => this.#linkIsBack()),
      client.on("updated", () => this.#linkIsBack()),
      client.on("failure", () => {
        if (!this.#server()) void this.#store();
      }),
    );
    if (this.#server() !== undefined) this.#linkIsBack();
  }

  /**
   * Stores what is in memory, once a Send under way has ended, as it does when the client stops.
   * @param stopAdding Called just before, so that what comes meanwhile is stored too.
   */
  async stop(stopAdding?: () => void): Promise<void> {
    this.#stopped = true;
    this.#cancelTimer?.();
    await this.#delivery;
    stopAdding?.();
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    this.#cancelStore?.();
    await this.#store();
  }

  /** @param takenMs Monotonic. */
  add(reading: Omit<T, keyof Stamp>, takenMs: number): void {
    const stamp = this.dating.stamp(this.unit.world.clock.monotonicMs() - takenMs);
    this.outbox.add({ ...stamp, ...reading } as T);
    if (this.#troubled || !this.#server()) void this.#keep();
    this.#awaitBatch();
  }

  #awaitBatch(): void {
    if (this.outbox.count > 0 && !this.#cancelTimer && !this.#delivery) {
      this.#deliverAfter(this.options.settings.batchSeconds * 1000);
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
    const delayMs = Math.min(UNWANTED_STORE_MS, this.options.settings.batchSeconds * 1000);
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
      if (this.#isUnfit(error)) return this.#closeInOn(error);
      if (!this.#stopped) this.log.warn(`readings wait in the outbox: ${(error as Error).message}`);
      return Math.min(MAX_RETRY_MS, FIRST_RETRY_MS * 2 ** this.#failures++);
    }
  }

  #isUnfit(error: unknown): error is OperationError {
    const isOwn = error instanceof OperationError && error.code !== "4.01";
    return isOwn && this.options.dropsUnfit === true && !this.#stopped;
  }

  /** Halves the batch until the reading that cannot be sent is alone in it, and drops that. */
  async #closeInOn(error: OperationError): Promise<number> {
    if (this.#batchReadings > 1) {
      this.#batchReadings >>= 1;
      return 0;
    }
    this.log.warn(`a stored value is dropped, since it can no longer be sent: ${error.message}`);
    this.#batchReadings = MAX_BATCH_READINGS;
    return this.outbox.acknowledge(1).then(
      () => 0,
      () => FIRST_RETRY_MS,
    );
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
    const values = this.options.valuesOf(dated);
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

  #date(readings: readonly T[]): DatedReading<T>[] {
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
}
