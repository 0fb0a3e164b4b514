import { CoapError, type Notification, type Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import type { OperationError } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { mergeContents } from "../operations/composite.js";
import { encodeAs } from "../operations/content.js";
import { snapshot, weightOf, type ObservedContents, type Observation } from "./observation.js";

/** The registration, as far as notifications need it. */
export interface Outlet {
  /** Whether a notification may leave now. In queue mode, asking starts a wake-up. */
  requestLink(): boolean;
  /** Resolves once the next notification of the same observation may follow. */
  notify(notification: Notification): Promise<void>;
  /** A confirmable notification went unanswered. */
  doubtLink(): void;
  /** For a server that observes only straight after Register, and came too early. */
  registerAnew(): void;
  /** The answer to an Observe waits for a first value. */
  holding(): void;
}

interface NotifierOwner {
  /** The server has reset it, or answers it no more. */
  end(observation: Observation): void;
  /** Notifications that were held back may try again. */
  resume(): void;
}

interface Stored {
  readonly observation: Observation;
  /** For each path. Undefined where its `hqmax` allows no more. */
  readonly contents: (readonly Entry[] | undefined)[];
  readonly weight: number;
  readonly takenMs: number;
}

/** RFC 7641 section 4.5 asks for a confirmable notification at least this often. */
const CONFIRM_EVERY_MS = 24 * 3600 * 1000;

/** One unanswered notification is more often an outage than an observer gone. */
const MAX_UNANSWERED = 3;

/** Delivers one server's notifications, and keeps those that must wait. */
export class Notifier {
  #stored: Stored[] = [];
  #dropped = 0;
  #flushing = false;
  /** The last Observe value. */
  sequence = 0;
  /**
   * Observations were restored or have a new link, and the server has acknowledged no notification
   * since. Until it has, they leave one at a time, each confirmable.
   */
  isUnproven = false;
  #isProbing = false;

  constructor(
    private readonly context: Context,
    private readonly shortServerId: number,
    private readonly outlet: Outlet,
    private readonly owner: NotifierOwner,
  ) {}

  get #storing(): boolean {
    const account = this.context.accounts.servers.get(this.shortServerId);
    return account?.server.notificationStoringWhenDisabledOrOffline ?? false;
  }

  /** The next Observe value. It has 24 bits (RFC 7641 section 4.4). */
  nextSequence(): number {
    this.sequence = (this.sequence + 1) % 2 ** 24;
    return this.sequence;
  }

  /** Sends or stores the content. False means neither, so the observation still owes it. */
  async deliver(observation: Observation, contents: ObservedContents): Promise<boolean> {
    const takenMs = this.context.settings.clock.monotonicMs();
    if (this.outlet.requestLink() && this.#stored.length === 0 && !this.#isProbing) {
      const confirmable =
        this.isUnproven ||
        observation.unanswered > 0 ||
        takenMs - observation.confirmedMs >= CONFIRM_EVERY_MS ||
        observation.attributes.some(({ con }) => (con ?? this.#defaultCon) === 1);
      const isProbe = (this.#isProbing = this.isUnproven);
      try {
        if (await this.#send(observation, mergeContents(contents), confirmable)) return true;
      } finally {
        if (isProbe) {
          this.#isProbing = false;
          this.owner.resume();
        }
      }
    }
    return this.#storing && this.#store(observation, contents, takenMs);
  }

  get #defaultCon(): number | undefined {
    const { accounts, settings } = this.context;
    if (settings.confirmableNotifications) return 1;
    return accounts.servers.get(this.shortServerId)?.server.defaultNotificationMode;
  }

  #store(observation: Observation, contents: ObservedContents, takenMs: number): boolean {
    const hqmax = observation.attributes.map((each) => each.hqmax ?? Infinity);
    if (hqmax.every((most) => most === 0)) return false;
    this.#stored.push({
      observation,
      contents: contents.map(snapshot),
      weight: weightOf(contents),
      takenMs,
    });

    // The server has asked for no more than `hqmax`, so what goes for that needs no warning.
    const newestFirst = this.#stored.filter((each) => each.observation === observation).reverse();
    hqmax.forEach((most, index) => {
      for (const each of newestFirst.slice(most)) each.contents[index] = undefined;
    });
    this.#stored = this.#stored.filter((each) => each.contents.some(Boolean));

    const { maxStoredNotifications, maxObservedValues } = this.context.settings.limits;
    let weight = this.#stored.reduce((sum, each) => sum + each.weight, 0);
    while (this.#stored.length > maxStoredNotifications || weight > maxObservedValues) {
      weight -= this.#stored.shift()?.weight ?? 0;
      this.#dropped++;
    }
    return true;
  }

  /** Sends what was stored, oldest first. */
  async flush(): Promise<void> {
    if (this.#flushing) return;
    this.#flushing = true;
    try {
      this.#reportDropped();
      for (let next = this.#stored[0]; next && this.outlet.requestLink(); next = this.#stored[0]) {
        const { observation, contents } = next;
        const isDone = await this.#send(observation, this.#dated(next), true).catch(
          (cause: unknown) => {
            this.context.events.fault(`notifying ${observation.labels.join(" ")}`, cause);
            return true;
          },
        );
        if (!isDone) return;
        // The present value of a path that stores nothing follows.
        if (contents.includes(undefined)) observation.owed = true;
        if (this.#stored[0] === next) this.#stored.shift();
      }
    } finally {
      this.#flushing = false;
    }
  }

  /** Removes what was stored for these observations, and returns it dated, oldest first. */
  withdraw(observations: ReadonlySet<Observation>): Entry[][] {
    const withdrawn = this.#stored.filter((each) => observations.has(each.observation));
    this.#stored = this.#stored.filter((each) => !observations.has(each.observation));
    return withdrawn.map((each) => this.#dated(each));
  }

  /** Drops what was stored for these observations, with a warning if there was any. */
  discard(observations: ReadonlySet<Observation>): void {
    const { length } = this.withdraw(observations);
    if (length === 0) return;
    this.context.events.emit("warning", {
      code: "notifications-dropped",
      message: `${length} stored notifications for server ${this.shortServerId} ended with their observation`,
    });
  }

  /** Tells the server why its observation ends. False means: try again once the link is back. */
  async refuse(observation: Observation, error: OperationError): Promise<boolean> {
    if (!this.outlet.requestLink()) return false;
    // What it has stored goes first.
    if (this.#stored.some((each) => each.observation === observation)) return false;
    const { request } = observation;
    const reply = { code: error.code, payload: Buffer.from(error.message) };
    try {
      await this.outlet.notify({ request, reply, confirmable: true, onReset: () => undefined });
    } catch (cause) {
      if (cause instanceof CoapError) return this.#hasArrived(observation, cause);
    }
    return true;
  }

  /** Judges a notification that failed. Only a Reset shows that the server has seen it. */
  #hasArrived(observation: Observation, { code }: CoapError): boolean {
    if (code === "RESET") return true;
    if (code === "TIMEOUT" && ++observation.unanswered >= MAX_UNANSWERED) {
      this.discard(new Set([observation]));
      this.owner.end(observation);
    }
    this.outlet.doubtLink();
    return false;
  }

  /** Dated from its age, so that a wall clock set meanwhile corrects it. Undated if none has been. */
  #dated({ contents, takenMs }: Stored): Entry[] {
    const { clock, isClockSet } = this.context.settings;
    const entries = mergeContents(contents.map((each) => each ?? []));
    if (isClockSet?.() === false) return [...entries];
    const timeSeconds = Math.round(clock.wallMs() - (clock.monotonicMs() - takenMs)) / 1000;
    return entries.map((entry) => ({ ...entry, timeSeconds }));
  }

  /** False means: try again once the link is back. */
  async #send(
    observation: Observation,
    entries: readonly Entry[],
    confirmable: boolean,
  ): Promise<boolean> {
    const { request, target, labels, contentFormat = 0 } = observation;
    const { shortServerId, context } = this;
    try {
      const content = await encodeAs(contentFormat, target, entries);
      const reply: Reply = { code: "2.05", observe: this.nextSequence(), ...content };
      observation.notifications++;
      await this.outlet.notify({
        request,
        reply,
        confirmable,
        onReset: () => this.owner.end(observation),
      });
    } catch (error) {
      if (error instanceof CoapError) return this.#hasArrived(observation, error);
      throw error;
    }
    if (confirmable) {
      observation.confirmedMs = context.settings.clock.monotonicMs();
      observation.unanswered = 0;
      this.isUnproven = false;
    }
    context.events.emit("notified", { shortServerId, paths: labels });
    return true;
  }

  #reportDropped(): void {
    if (this.#dropped === 0) return;
    this.context.events.emit("warning", {
      code: "notifications-dropped",
      message: `the oldest ${this.#dropped} stored notifications for server ${this.shortServerId} were dropped`,
    });
    this.#dropped = 0;
  }
}
