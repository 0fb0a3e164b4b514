import { messageOf } from "../../base/index.js";
import { maxTransmitWaitMs } from "../../coap/index.js";
import type { ServerAccount } from "../accounts/accounts.js";
import type { Context } from "../context.js";
import { ClientError } from "../errors.js";
import type { ClientEvents, Status } from "../events.js";
import { formatPath } from "../model/path.js";
import type { Version, View } from "../model/view.js";
import { registrationLinks } from "../operations/links.js";
import { Alarm, pause } from "../waits.js";
import type { Connection } from "./connection.js";
import { Recovery } from "./recovery.js";
import { Registration, type Announcement } from "./registration.js";

/** What a session tells the server it belongs to. */
interface SessionListener {
  account(): ServerAccount;
  /** A Register is about to leave. Returns what to call if the server accepts it. */
  registering(): () => void;
  /** Requests and notifications may leave again. */
  reachable(): void;
  /** The retry resources are used up, or the server has turned us down. */
  registrationFailed(): void;
}

export const DEREGISTER_TIMEOUT_MS = 3000;

type Step = ClientEvents["failure"]["step"];

/** Keeps one server's registration alive, for ever. */
export class Session {
  status: Status = "notRegistered";
  version: Version;
  asleep = false;

  readonly #alarm: Alarm;
  readonly #recovery: Recovery;
  #running: { abort: AbortController; ended: Promise<void> } | undefined;
  #registration: Registration | undefined;
  #step: Step = "connect";
  /** The server has answered since the last trouble. */
  #confirmed = false;
  /** Nothing is owed to the server, and the loop waits for its next deadline. */
  #resting = false;
  #updateWanted = false;
  #registerWanted = false;
  #disableWanted = false;
  #loss: ClientError | undefined;
  #waiters: ((error?: ClientError) => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly connection: Connection,
    private readonly view: View,
    private readonly listener: SessionListener,
  ) {
    this.version = context.settings.version;
    this.#alarm = new Alarm(context.settings.clock);
    this.#recovery = new Recovery(context.settings, connection.peer.secure);
  }

  get #shortServerId(): number {
    return this.listener.account().shortServerId;
  }

  get #nowMs(): number {
    return this.context.settings.clock.monotonicMs();
  }

  start(): void {
    if (this.#running) return;
    const abort = new AbortController();
    this.#running = { abort, ended: this.#run(abort.signal) };
  }

  async stop(timeoutMs: number): Promise<void> {
    const running = this.#running;
    if (!running) return;
    running.abort.abort();
    if (this.connection.link) this.connection.endpoint.reset();
    else this.connection.close();
    await running.ended;
    await this.#leave(timeoutMs);
    this.#running = undefined;
  }

  /** Looks again at what the server should know. An Update follows if that has changed. */
  review(): void {
    if (!this.#resting) return;
    this.#resting = false;
    this.#alarm.ring();
  }

  /** Sends an Update now or, if the last attempt failed, tries again now. */
  update(): void {
    this.#updateWanted = true;
    if (this.status === "failed") this.#alarm.ring();
    else this.review();
  }

  /** For a server that looks at the device only once, after each Register. */
  registerAnew(): void {
    this.#registerWanted = true;
    this.update();
  }

  disable(): void {
    this.#disableWanted = true;
    this.review();
  }

  /** Something went unanswered or was refused, so an Update must show that all is well. */
  doubt(): void {
    this.#confirmed = false;
    this.review();
  }

  linkLost(error: ClientError): void {
    if (this.asleep) return;
    if (this.#resting) this.#loss = error;
    this.doubt();
  }

  /** Whether a message may leave now. In queue mode, asking starts a wake-up. */
  requestLink(): boolean {
    if (this.asleep) this.update();
    return this.#confirmed && !this.asleep && this.connection.link !== undefined;
  }

  /** Resolves once the server knows our present state and address. */
  ready(): Promise<void> {
    if (this.requestLink() && this.#resting) return Promise.resolve();
    if (this.status !== "registered" && this.status !== "registering") {
      return Promise.reject(this.#notRegistered());
    }
    return new Promise((resolve, reject) => {
      this.#waiters.push((error) => (error ? reject(error) : resolve()));
    });
  }

  async #run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        await this.#advance(signal);
      } catch (error) {
        if (!signal.aborted) await this.#recover(error, signal);
      }
    }
  }

  async #advance(signal: AbortSignal): Promise<void> {
    const loss = this.#loss;
    if (loss) {
      this.#step = "connect";
      throw loss;
    }
    if (this.#disableWanted) return this.#sitOut(signal);
    if (this.#registerWanted) this.#registration = undefined;
    this.#registerWanted = false;
    const registration = this.#registration;
    const announcement = this.#announcement();
    if (registration && !this.#isUpdateDue(registration, announcement)) {
      return this.#rest(registration, announcement, signal);
    }
    if (this.asleep) this.#setAsleep(false);
    if (!this.connection.link) return this.#connect();

    this.#updateWanted = false;
    if (registration) await this.#update(registration, announcement);
    else if (!(await this.#register(announcement))) return;
    this.#recovery.succeeded();
    this.#confirmed = true;
    this.listener.reachable();
  }

  #announcement(): Announcement {
    const { lifetime = 0, queueMode = this.context.settings.queueMode } =
      this.listener.account().server;
    const links = registrationLinks(this.view);
    return { version: this.version, lifetimeSeconds: lifetime, queueMode, links };
  }

  #renewalMs(registration: Registration, { queueMode }: Announcement): number {
    const keepAliveMs = queueMode ? Infinity : this.context.settings.keepAliveMs;
    return Math.min(registration.renewalMs, (this.connection.heardMs ?? 0) + keepAliveMs);
  }

  #isUpdateDue(registration: Registration, announcement: Announcement): boolean {
    return (
      this.#updateWanted ||
      !this.#confirmed ||
      registration.differsFrom(announcement) ||
      this.#nowMs >= this.#renewalMs(registration, announcement)
    );
  }

  async #connect(): Promise<void> {
    this.#step = "connect";
    if (!this.#registration) this.#setStatus("registering");
    const link = await this.connection.connect();
    this.#recovery.connected();
    this.#confirmed = false;
    // Core 6.2.1: over a link that is new to the server, only Register will do.
    if (!link.resumed) this.#registration = undefined;
    const { uri } = this.connection.peer;
    this.context.events.emit("connected", { ...link, shortServerId: this.#shortServerId, uri });
  }

  /** False means: once more, in LwM2M 1.0. */
  async #register(announcement: Announcement): Promise<boolean> {
    const { settings, endpoint, events } = this.context;
    this.#step = "register";
    this.#setStatus("registering");
    const accepted = this.listener.registering();
    try {
      this.#registration = await Registration.register(
        this.connection,
        settings,
        endpoint,
        announcement,
      );
    } catch (error) {
      if (!(error instanceof ClientError) || error.responseCode !== "4.12") throw error;
      const fallBack = this.version === "1.1";
      this.version = fallBack ? "1.0" : settings.version;
      if (fallBack) return false;
      throw error;
    }
    this.#setStatus("registered");
    accepted();
    events.emit("registered", {
      shortServerId: this.#shortServerId,
      uri: this.connection.peer.uri,
      location: formatPath(this.#registration.location),
      version: announcement.version,
      lifetimeSeconds: announcement.lifetimeSeconds,
    });
    return true;
  }

  async #update(registration: Registration, announcement: Announcement): Promise<void> {
    this.#step = "update";
    await registration.update(announcement);
    this.#setStatus("registered");
    this.context.events.emit("updated", { shortServerId: this.#shortServerId });
  }

  async #rest(registration: Registration, told: Announcement, signal: AbortSignal): Promise<void> {
    const { connection, context } = this;
    let untilMs = this.#renewalMs(registration, told);
    if (told.queueMode && !this.asleep) {
      const trafficMs = Math.max(connection.heardMs ?? 0, connection.sentMs);
      const sleepMs = trafficMs + maxTransmitWaitMs(context.settings.parameters);
      if (sleepMs <= this.#nowMs && this.#waiters.length === 0) return this.#setAsleep(true);
      untilMs = Math.min(untilMs, sleepMs);
    }
    this.#resting = true;
    this.#release();
    await this.#alarm.wait(untilMs - this.#nowMs, signal);
    this.#resting = false;
    // A turn of the event loop lets the reply to the request that woke us leave first.
    await pause(context.settings.clock, 0, signal);
  }

  #setAsleep(asleep: boolean): void {
    const { connection } = this;
    this.asleep = connection.deaf = asleep;
    if (!asleep) {
      this.#confirmed = false;
      // A NAT has long forgotten us, and without Connection ID the server would ignore a new port.
      if (connection.peer.secure && !connection.link?.connectionId) connection.drop();
    }
    this.context.events.emit("sleep", { shortServerId: this.#shortServerId, asleep });
  }

  async #recover(cause: unknown, signal: AbortSignal): Promise<void> {
    const error =
      cause instanceof ClientError
        ? cause
        : new ClientError("HANDLER", messageOf(cause), { cause });
    const step = this.#step;
    this.#confirmed = false;
    const { delayMs, exhausted, dropsLink, dropsRegistration } =
      error === this.#loss
        ? this.#recovery.afterLoss()
        : this.#recovery.afterFailure(error, this.listener.account().server, this.#registration);
    this.#loss = undefined;
    if (dropsLink) this.connection.drop();
    if (dropsRegistration) this.#registration = undefined;
    const waiting = delayMs > 0 ? this.#alarm.wait(delayMs, signal) : undefined;
    if (waiting) this.#setStatus("failed");
    const shortServerId = this.#shortServerId;
    this.context.events.emit("failure", {
      shortServerId,
      step,
      error,
      retryInSeconds: delayMs / 1000,
    });
    if (waiting) this.#release(this.#notRegistered(error));
    const rejected = step === "register" && error.responseCode?.startsWith("4") === true;
    if (exhausted || rejected) this.listener.registrationFailed();
    await waiting;
    if (this.#nowMs >= (this.#registration?.expiresMs ?? 0)) this.#registration = undefined;
  }

  async #sitOut(signal: AbortSignal): Promise<void> {
    const { disableTimeout: seconds = 0 } = this.listener.account().server;
    this.#disableWanted = false;
    await this.#leave(DEREGISTER_TIMEOUT_MS);
    const waiting = this.#alarm.wait(seconds * 1000, signal);
    this.context.events.emit("disabled", { shortServerId: this.#shortServerId, seconds });
    await waiting;
  }

  async #leave(timeoutMs: number): Promise<void> {
    const { connection } = this;
    const registration = this.#registration;
    this.#registration = this.#loss = undefined;
    this.#confirmed = this.asleep = connection.deaf = false;
    if (registration) {
      this.#setStatus("deregistering");
      const confirmed = await registration.deregister(timeoutMs);
      this.context.events.emit("deregistered", { shortServerId: this.#shortServerId, confirmed });
    }
    connection.close();
    this.#setStatus("notRegistered");
    this.#release(this.#notRegistered());
  }

  #notRegistered(cause?: ClientError): ClientError {
    const message = `not registered with ${this.connection.peer.uri}`;
    return new ClientError("NOT_REGISTERED", message, { cause });
  }

  #release(error?: ClientError): void {
    for (const waiter of this.#waiters.splice(0)) waiter(error);
  }

  #setStatus(status: Status): void {
    if (this.status === status) return;
    this.status = status;
    this.context.events.emit("status", { shortServerId: this.#shortServerId, status });
  }
}
