import { Alarm, ignore, messageOf, pause, within } from "../../base/index.js";
import { holdOffMsIn, maxTransmitWaitMs } from "../../coap/index.js";
import type { ServerAccount } from "../accounts/accounts.js";
import type { Context } from "../context.js";
import { alertIn, ClientError } from "../errors.js";
import type { ClientEvents, Status } from "../events.js";
import { formatPath } from "../model/path.js";
import type { View } from "../model/view.js";
import { registrationLinks } from "../operations/links.js";
import { isDueToPause } from "../pause-switch.js";
import type { Version } from "../versions.js";
import type { Connection } from "./connection.js";
import { Dialect } from "./dialect.js";
import { Recovery } from "./recovery.js";
import {
  deregisterTimeoutMs,
  Registration,
  type Announcement,
  type Location,
  type RegistrationTerms,
} from "./registration.js";
import type { Routes } from "./routes.js";

/** What a session tells the server it belongs to. */
interface SessionListener {
  account(): ServerAccount;
  isObserved(): boolean;
  /** The registration goes on over a link that is new to the server, which may not take our notifications. */
  linkChanged(): void;
  /** A Register is about to leave. Returns what to call if the server accepts it. */
  registering(): () => void;
  /** An Update has left that changes what the server holds. */
  changing(): void;
  /** Requests and notifications may leave again. */
  reachable(): void;
  /** The retry resources are used up, or the server has turned us down. */
  registrationFailed(): void;
}

type SessionStep = ClientEvents["failure"]["step"];

/** Keeps one server's registration alive, for ever. */
export class ServerSession {
  status: Status = "notRegistered";
  asleep = false;
  /** The last (D)TLS alert that the server sent. */
  alert: number | undefined;
  readonly dialect: Dialect;

  readonly #alarm: Alarm;
  readonly #recovery: Recovery;
  #running: { abort: AbortController; ended: Promise<void> } | undefined;
  #registration: Registration | undefined;
  #step: SessionStep = "connect";
  /** The server has answered since the last trouble. */
  #confirmed = false;
  /** Nothing is owed to the server, and the loop waits for its next deadline. */
  #resting = false;
  #updateWanted = false;
  #registerWanted = false;
  #disableWanted = false;
  #isDisabled = false;
  #loss: ClientError | undefined;
  #waiters: ((error?: ClientError) => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly routes: Routes,
    private readonly view: View,
    private readonly listener: SessionListener,
  ) {
    this.dialect = new Dialect(context.settings.version);
    this.#alarm = new Alarm(context.settings.clock);
    this.#recovery = new Recovery(context.settings, () => this.connection.peer.binding);
  }

  get version(): Version {
    return this.dialect.version;
  }

  get connection(): Connection {
    return this.routes.current;
  }

  get #shortServerId(): number {
    return this.listener.account().shortServerId;
  }

  get #nowMs(): number {
    return this.context.settings.clock.monotonicMs();
  }

  get #isTcp(): boolean {
    return this.connection.peer.binding.protocol === "tcp";
  }

  get registration(): Registration | undefined {
    return this.#registration;
  }

  /**
   * Before `start`. The server's first refusal ends it.
   * Without `terms`, the first Update says everything anew.
   */
  inherit(location: Location, queueMode: boolean, terms: RegistrationTerms | undefined): void {
    const { connection, context } = this;
    const told = { ...this.#announcement(), queueMode, ...terms };
    const isCertain = terms !== undefined;
    this.#registration = new Registration(connection, context.settings, location, told, isCertain);
  }

  start(): void {
    if (this.#running) return;
    const abort = new AbortController();
    this.#running = { abort, ended: this.#run(abort.signal) };
  }

  /** Without a time to wait for its answer, no De-register leaves. */
  async stop(timeoutMs: number | undefined): Promise<void> {
    const running = this.#running;
    if (!running) return void (this.#registration = undefined);
    running.abort.abort();
    if (this.connection.link || this.asleep) this.connection.endpoint.reset();
    else this.connection.close();
    await running.ended;
    if (timeoutMs === undefined) this.#registration = undefined;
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
    if (this.status === "failed") this.#alarm.ring();
    else this.review();
  }

  /** Something went unanswered or was refused, so an Update must show that all is well. */
  doubt(): void {
    this.#confirmed = false;
    this.review();
  }

  linkLost(error: ClientError): void {
    if (isDueToPause(error) || (this.asleep && holdOffMsIn(error) === 0)) return;
    if (this.asleep) this.#setAsleep(false);
    // Also if the last reply came with it. A request that it fails makes it a failure instead.
    this.#loss = error;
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
    const isUnderWay = this.status === "registered" || this.status === "registering";
    if (!isUnderWay || this.context.settings.pauses.isPaused) {
      return Promise.reject(this.#notRegistered());
    }
    return new Promise((resolve, reject) => {
      this.#waiters.push((error) => (error ? reject(error) : resolve()));
    });
  }

  async #run(signal: AbortSignal): Promise<void> {
    const unwatch = this.context.settings.pauses.on("change", () => this.#pausedOrResumed());
    while (!signal.aborted) {
      try {
        await this.#advance(signal);
      } catch (error) {
        if (!signal.aborted && !isDueToPause(error)) await this.#recover(error, signal);
      }
    }
    unwatch();
  }

  /** The failures before it say nothing of the network after it. */
  #pausedOrResumed(): void {
    this.#confirmed = this.#resting = false;
    this.#loss = undefined;
    this.#registration?.park();
    this.#recovery.succeeded();
    if (!this.#isDisabled) this.#alarm.ring();
  }

  async #advance(signal: AbortSignal): Promise<void> {
    if (this.context.settings.pauses.isPaused) return this.#stayPaused(signal);
    const loss = this.#loss;
    if (loss) {
      this.#step = "connect";
      throw loss;
    }
    if (this.#disableWanted) return this.#stayDisabled(signal);
    if (this.routes.isOutdated) {
      await this.#leave();
      return this.routes.takePreferred();
    }
    const announcement = this.#announcement();
    if (this.#registerWanted || !this.#registration?.canUpdateTo(announcement)) {
      this.#registration = undefined;
    }
    this.#registerWanted = false;
    const registration = this.#registration;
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
    const links = registrationLinks(this.view, this.dialect.rootLink);
    return { version: this.version, lifetimeSeconds: lifetime, queueMode, links };
  }

  #renewalMs(registration: Registration, { queueMode }: Announcement): number {
    // A TCP connection keeps itself alive, by Ping.
    const isExempt = queueMode || this.#isTcp;
    const keepAliveMs = isExempt ? Infinity : this.context.settings.keepAliveMs;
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
    if (!this.#registration || this.status === "notRegistered") this.#setStatus("registering");
    const link = await this.connection.connect();
    this.#recovery.connected();
    this.#confirmed = false;
    // RFC 8323 section 7.4: the server has ended its observations, and only a Register brings them back.
    const hasLostObservers = this.#isTcp && this.listener.isObserved();
    if (hasLostObservers || !this.#registration?.carriesOverTo(link))
      this.#registration = undefined;
    else if (!link.resumed) this.listener.linkChanged();
    const { uri } = this.connection.peer;
    this.context.events.emit("connected", { ...link, shortServerId: this.#shortServerId, uri });
  }

  /** False means: once more, in another dialect. */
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
      if (error instanceof ClientError && this.dialect.refused(error.responseCode)) return false;
      throw error;
    }
    this.#setStatus("registered");
    accepted();
    const omission = this.dialect.accepted();
    if (omission) {
      const message = `${this.connection.peer.uri} refused Register with 4.00, and accepted it without ${omission}`;
      events.emit("warning", { code: "plainer-register", message });
    }
    this.#announce(this.#registration, false);
    return true;
  }

  #announce({ location, announced }: Registration, resumed: boolean): void {
    this.context.events.emit("registered", {
      shortServerId: this.#shortServerId,
      uri: this.connection.peer.uri,
      location: formatPath(location.path),
      version: announced.version,
      lifetimeSeconds: announced.lifetimeSeconds,
      ...(resumed && { resumed }),
    });
  }

  async #update(registration: Registration, announcement: Announcement): Promise<void> {
    this.#step = "update";
    const { isInherited } = registration;
    const updated = registration.update(announcement);
    if (registration.differsFrom(announcement)) this.listener.changing();
    await updated;
    this.#setStatus("registered");
    if (isInherited) this.#announce(registration, true);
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
    connection.reviewKeepAlive();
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
      const { secure } = connection.peer.binding;
      if (secure && !this.#isTcp && !connection.link?.connectionId) connection.drop();
    } else if (this.#isTcp && !this.listener.isObserved() && !connection.endpoint.isBusy) {
      // An observation would end with the connection, so it keeps that open.
      this.#registration?.park();
      connection.drop();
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
    this.alert = alertIn(error) ?? this.alert;
    const isLoss = error === this.#loss;
    const { delayMs, exhausted, dropsLink, dropsRegistration, isSilent } = isLoss
      ? this.#recovery.afterLoss(error)
      : this.#recovery.afterFailure(error, this.listener.account().server, this.#registration);
    if (dropsLink) this.connection.drop();
    const hasMoved = isSilent === true && this.routes.takeNext();
    // RFC 8323 section 7: a registration's observations end with its connection.
    const hasEnded = !this.connection.link && this.#isTcp;
    if (dropsRegistration || hasMoved || hasEnded) this.#registration = undefined;
    if (isLoss && hasEnded) this.routes.reconsider();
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
    this.#loss = undefined;
    if (this.#nowMs >= (this.#registration?.expiresMs ?? 0)) this.#registration = undefined;
  }

  async #stayDisabled(signal: AbortSignal): Promise<void> {
    const { disableTimeout = 0 } = this.listener.account().server;
    const seconds = Math.min(disableTimeout, this.context.settings.longestDisableMs / 1000);
    this.#disableWanted = false;
    await this.#leave();
    const waiting = this.#alarm.wait(seconds * 1000, signal);
    this.#isDisabled = true;
    this.context.events.emit("disabled", { shortServerId: this.#shortServerId, seconds });
    await waiting;
    this.#isDisabled = false;
  }

  /** The registration stands for as long as the server keeps it. */
  async #stayPaused(signal: AbortSignal): Promise<void> {
    const leftMs = (this.#registration?.expiresMs ?? 0) - this.#nowMs;
    const waiting = this.#alarm.wait(leftMs > 0 ? leftMs : Infinity, signal);
    if (leftMs <= 0) this.#registration = undefined;
    this.#release(this.#notRegistered());
    if (leftMs <= 0 || this.status !== "registered") this.#setStatus("notRegistered");
    await waiting;
  }

  async #leave(timeoutMs = deregisterTimeoutMs(this.context.settings)): Promise<void> {
    const { connection } = this;
    const registration = this.#registration;
    const hasHungUp = this.asleep && this.#isTcp && !connection.link;
    const endMs = this.#nowMs + timeoutMs;
    this.#registration = undefined;
    this.#confirmed = this.asleep = connection.deaf = false;
    if (registration) {
      this.#setStatus("deregistering");
      const { clock } = this.context.settings;
      if (hasHungUp)
        await within(clock, timeoutMs, "connecting", connection.connect()).catch(ignore);
      const confirmed = await registration.deregister(Math.max(1, Math.ceil(endMs - this.#nowMs)));
      this.context.events.emit("deregistered", { shortServerId: this.#shortServerId, confirmed });
    }
    connection.close();
    this.#loss = undefined;
    this.#setStatus("notRegistered");
    this.#release(this.#notRegistered());
  }

  #notRegistered(cause?: ClientError): ClientError {
    const { uri } = this.connection.peer;
    const { isPaused } = this.context.settings.pauses;
    const message = isPaused
      ? `the client is paused, so ${uri} is out of reach`
      : `not registered with ${uri}`;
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
