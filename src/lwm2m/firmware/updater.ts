import { Emitter, ignore, pause } from "../../base/index.js";
import { checkUpdaterArguments, checkUpdaterListener } from "../checks/firmware.js";
import type { Client } from "../client.js";
import { ClientError, methodNotAllowed, serviceUnavailable } from "../errors.js";
import type { ExecuteCall, StreamCall } from "../model/handlers.js";
import { StateObservers } from "./state-observers.js";
import type { FirmwareEvents, FirmwareStatus } from "./events.js";
import type { FirmwareHandlers, FirmwareRequest } from "./handlers.js";
import { Intake } from "./intake.js";
import { firmwareObject } from "./object.js";
import {
  checkResult,
  checkStart,
  resolveFirmwareOptions,
  type FirmwareOptions,
  type UpdaterSettings,
  type FirmwareStart,
} from "./options.js";
import { parsePackageUri, redact } from "./pull/package-uri.js";
import { HandlerTimeouts } from "./handler-timeouts.js";
import { mayBeReplaced, Push, pushFailureOf } from "./push.js";
import { failureOf, FirmwareError, type FirmwareResult, type FirmwareState } from "./result.js";
import { Terms, type FirmwareTerms } from "./terms.js";
import { Upgrade } from "./upgrade.js";
import { Consent, Turns, unlessAborted } from "./waiting.js";

/** How long a state is held for its notifications to leave. */
const ANNOUNCE_MS = 2000;
const ANNOUNCE_UPDATING_MS = 5000;

/** A push that is restarted or cancelled breaks off just before the Write that says so arrives. */
const REPLACEMENT_MS = 1000;

/** The Firmware Update object (5), over the application's handlers. */
export class FirmwareUpdater {
  readonly #client: Client;
  readonly #timeouts: HandlerTimeouts;
  readonly #terms: Terms;
  readonly #upgrade: Upgrade;
  readonly #handlers: FirmwareHandlers;
  readonly #settings: UpdaterSettings;
  readonly #listeners: Emitter<FirmwareEvents>;
  readonly #intake: Intake;
  readonly #observers: StateObservers;
  readonly #object: ReturnType<typeof firmwareObject>;
  readonly #consent: Readonly<Record<"download" | "update", Consent>>;
  readonly #turns = new Turns();
  #life: "new" | "started" | "stopped" = "new";
  #state: FirmwareState = "idle";
  #result: FirmwareResult = "initial";
  /** Undefined for a push. */
  #request: FirmwareRequest | undefined;
  #isDeferring = false;

  /** Throws a ClientError "USAGE" that names the fault if the options cannot work. */
  constructor(client: Client, given: FirmwareHandlers, options: FirmwareOptions = {}) {
    checkUpdaterArguments(client, given, options);
    const settings = resolveFirmwareOptions(options);
    this.#timeouts = new HandlerTimeouts(
      given,
      client.clock,
      settings.handlerTimeoutSeconds * 1000,
    );
    const { handlers } = this.#timeouts;
    this.#upgrade = new Upgrade(handlers, client.clock, settings.upgradeTimeoutSeconds * 1000);
    const hasTerms = settings.objectVersion === "1.1";
    this.#terms = new Terms(
      client,
      hasTerms ? (terms) => handlers.keep?.(terms) : undefined,
      () => {
        this.allowUpdate();
        this.update();
      },
    );
    const listeners = new Emitter<FirmwareEvents>((name, cause) =>
      client.reportFault(`a firmware listener for "${name}"`, cause),
    );
    this.#client = client;
    this.#handlers = handlers;
    this.#settings = settings;
    this.#listeners = listeners;
    this.#observers = new StateObservers(client);
    this.#intake = new Intake(client, handlers, settings.maxPackageBytes, (progress) =>
      listeners.emit("progress", progress),
    );
    this.#consent = {
      download: new Consent(settings.autoDownload, () =>
        listeners.emit("waiting", { step: "download" }),
      ),
      update: new Consent(settings.autoUpdate, () => listeners.emit("waiting", { step: "update" })),
    };
    this.#object = firmwareObject(
      {
        status: () => this.status,
        checkWritable: () => this.#checkWritable(),
        writeUri: (request) => this.#writeUri(request),
        writePackage: (chunks, call) => this.#writePackage(chunks, call),
        update: (call) => this.#executeUpdate(call),
        cancel: () => this.#cancel(),
      },
      handlers,
      hasTerms ? this.#terms : undefined,
    );
  }

  get status(): FirmwareStatus {
    return {
      state: this.#state,
      result: this.#result,
      uri: this.#request && redact(this.#request.uri),
      receivedBytes: this.#intake.receivedBytes,
      totalBytes: this.#intake.totalBytes,
      waitingFor: (["download", "update"] as const).find((step) => this.#consent[step].isAwaited),
    };
  }

  /** What a server has set in version 1.1 of the object. */
  get terms(): FirmwareTerms {
    return this.#terms.current;
  }

  /** Returns a function that removes the listener. */
  on<K extends keyof FirmwareEvents>(
    name: K,
    listener: (event: FirmwareEvents[K]) => unknown,
  ): () => void {
    checkUpdaterListener(name, listener);
    return this.#listeners.on(name, listener);
  }

  /**
   * Adds object 5 to the client, best before the client starts. Without `from` it begins in Idle or,
   * after `stop`, goes on from where it was. `terms` is what `keep` was last told.
   */
  async start(from?: FirmwareStart, terms?: Partial<FirmwareTerms>): Promise<void> {
    if (this.#life === "started") throw new ClientError("USAGE", "the updater is already started");
    if (from) checkStart(from, this.#settings);
    if (terms && this.#settings.objectVersion === "1.1") this.#terms.restore(terms);
    if (this.#life === "new") {
      this.#client.add(this.#object);
      this.#observers.listen();
    }
    this.#life = "started";
    const started = this.#turns.takeOver(() => from && this.#inherit(from));
    this.#inBackground((signal) => this.#pull(true, signal));
    await started;
    this.#terms.arm();
  }

  /**
   * Aborts any transfer and waits up to 5 s for each handler. A pull stays resumable; a push is dropped.
   * The object stays readable, and refuses changes with 5.03.
   */
  async stop(): Promise<void> {
    if (this.#life === "started") this.#life = "stopped";
    this.#terms.disarm();
    this.#upgrade.stopWaiting();
    await this.#timeouts.shortenDuring(async () => {
      await this.#turns.takeOver(async () => {
        if (this.#state !== "downloading") return;
        if (this.#request) return this.#intake.close();
        await this.#intake.discard();
        this.#enter("idle", "connectionLost");
      });
      await this.#terms.stored();
    });
  }

  /**
   * Ends whatever is under way, resets the handlers and goes to Idle: "success" or "updateFailed"
   * after an upgrade, "initial" to cancel. Only `performUpgrade`, of the handlers, may await it.
   */
  async setResult(result: FirmwareResult): Promise<void> {
    checkResult(result, this.#settings);
    await this.#turns.takeOver(async () => {
      this.#upgrade.forget();
      this.#consent.download.forget();
      await this.#intake.reset();
      this.#request = undefined;
      this.#enter("idle", result);
    });
  }

  /** Answers "waiting". A push cannot wait: it has had 5.03, and the word holds for its next try. */
  allowDownload(): void {
    this.#consent.download.give();
  }

  /** Answers "waiting". To decline instead, call `setResult`. */
  allowUpdate(): void {
    this.#consent.update.give();
  }

  /**
   * Answers "waiting" for an update: it installs itself at the end of the server's Maximum Defer
   * Period, or at `update`. If the server allows no more of that, it goes ahead, and this is false.
   */
  deferUpdate(): boolean {
    if (!this.#consent.update.isAwaited) return false;
    const isDeferring = (this.#isDeferring = this.#terms.defer());
    this.allowUpdate();
    return isDeferring;
  }

  /** Installs a downloaded package without a server's Update. In any other state it does nothing. */
  update(): void {
    this.#inBackground(async (signal) => {
      if (this.#life !== "started" || this.#state !== "downloaded" || signal.aborted) return;
      this.#enter("updating");
      await this.#announceAndUpgrade(signal);
    });
  }

  #inherit(from: FirmwareStart): void {
    const isPull = from.state === "downloading";
    const uri = "uri" in from ? from.uri : undefined;
    const shortServerId = isPull ? from.shortServerId : undefined;
    this.#request = uri === undefined ? undefined : { uri, shortServerId };
    this.#upgrade.forget();
    if (from.state !== "idle") this.#intake.adopt(isPull ? from : {});
    const result = "result" in from ? from.result : undefined;
    const mayBeDeferred = from.state === "downloaded" && (result ?? "deferred") === "deferred";
    if (!mayBeDeferred) this.#terms.endDeferral();
    this.#enter(from.state, this.terms.deferredMs === undefined ? result : "deferred");
  }

  async #cancel(): Promise<void> {
    this.#checkWritable();
    if (this.#state === "idle") throw methodNotAllowed("there is no update to cancel");
    await this.setResult("cancelled");
  }

  #checkStarted(): void {
    if (this.#life !== "started") throw serviceUnavailable("firmware updates are stopped");
  }

  #checkWritable(): void {
    this.#checkStarted();
    if (this.#state === "updating" && !this.#consent.update.isAwaited) {
      throw methodNotAllowed("an update is under way");
    }
  }

  async #writeUri(request: FirmwareRequest): Promise<void> {
    this.#checkWritable();
    if (request.uri === "") return this.setResult("initial");
    // A server that missed our answer writes again, which must not cost the bytes fetched so far.
    const isRepeat = this.#state === "downloading" && this.#request?.uri === request.uri;
    if (isRepeat && !this.#turns.hasQueue) return;

    let refusal: unknown;
    const accepted = this.#turns.takeOver(async () => {
      await this.#beginDownload(request);
      try {
        parsePackageUri(request.uri);
        await this.#intake.remember(request);
      } catch (error) {
        refusal = error;
      }
    });
    this.#inBackground((signal) =>
      refusal
        ? this.#failDownload(failureOf(refusal, "the pull", "invalidUri"), signal)
        : this.#pull(false, signal),
    );
    await accepted;
  }

  async #pull(isInherited: boolean, signal: AbortSignal): Promise<void> {
    const request = this.#request;
    if (this.#state !== "downloading" || !request) return;
    const intake = this.#intake;
    try {
      if (intake.receivedBytes === 0) await this.#consent.download.wait(signal);
      const { Pull } = await import("./pull/pull.js");
      const parts = {
        client: this.#client,
        handlers: this.#handlers,
        settings: this.#settings,
        listeners: this.#listeners,
        intake,
      };
      await new Pull(parts, request, isInherited).run(signal);
    } catch (error) {
      if (signal.aborted && !(error instanceof FirmwareError)) return;
      return this.#failDownload(failureOf(error, "the pull", "connectionLost"), signal);
    }
    await this.#finishDownload(signal);
  }

  async #writePackage(chunks: AsyncIterable<Uint8Array>, call: StreamCall): Promise<void> {
    const push = await Push.begin(chunks, call);
    this.#checkWritable();
    if (!push) return this.setResult("initial");
    if (!this.#consent.download.take()) {
      throw serviceUnavailable("the device has not agreed to a download yet");
    }
    let broken: unknown;
    const received = this.#turns.takeOver(async (signal) => {
      await this.#beginDownload(undefined);
      try {
        await push.run(this.#intake, signal);
      } catch (error) {
        if (mayBeReplaced(error)) broken = error;
        else if (!signal.aborted) await this.#failDownload(pushFailureOf(error), signal);
        throw push.refusalFor(error, this.#intake);
      }
      // Every block has come, so the Write has succeeded: a bad package shows in Update Result.
      await this.#finishDownload(signal);
    });
    this.#inBackground(async (signal) => {
      if (!broken) return;
      await pause(this.#client.clock, REPLACEMENT_MS, signal);
      if (!signal.aborted) await this.#failDownload(pushFailureOf(broken), signal);
    });
    await received;
  }

  async #beginDownload(request: FirmwareRequest | undefined): Promise<void> {
    await this.#intake.discard();
    this.#request = request;
    this.#enter("downloading");
  }

  async #finishDownload(signal: AbortSignal): Promise<void> {
    try {
      await this.#intake.finish();
    } catch (error) {
      return this.#failDownload(failureOf(error, "the download", "integrityFailure"), signal);
    }
    await this.#observers.untilNotified(ANNOUNCE_MS, signal);
    this.#enter("downloaded");
  }

  async #failDownload(error: FirmwareError, signal: AbortSignal): Promise<void> {
    await this.#intake.discard();
    await this.#fail("idle", error, signal);
  }

  #executeUpdate(call: ExecuteCall): void {
    this.#checkStarted();
    if (this.#state !== "downloaded" || this.#turns.hasQueue) {
      throw methodNotAllowed("Update needs the state Downloaded");
    }
    const answered = new Promise<void>((resolve) => call.afterResponse(resolve));
    this.#inBackground(async (signal) => {
      await unlessAborted(answered, signal).catch(ignore);
      this.#isDeferring = false;
      await this.#consent.update.wait(signal);
      if (!this.#isDeferring) return this.#announceAndUpgrade(signal);
      await this.#terms.stored();
      await this.#observers.untilNotified(ANNOUNCE_MS, signal);
      this.#enter("downloaded", "deferred");
    });
    this.#enter("updating");
  }

  async #announceAndUpgrade(signal: AbortSignal): Promise<void> {
    await this.#observers.untilNotified(ANNOUNCE_UPDATING_MS, signal);
    // A socket sends on a later turn of the event loop, which an exit would not wait for.
    await pause(this.#client.clock, 0, signal);
    if (signal.aborted) this.#enter("downloaded");
    // Outside the turn, so that the handler can await `setResult` or `stop`.
    else this.#performUpgrade();
  }

  #performUpgrade(): void {
    this.#terms.endDeferral();
    this.#upgrade.begin((cause, isCurrent) =>
      this.#inBackground(async (signal) => {
        if (!isCurrent()) return this.#client.reportFault("the upgrade", cause);
        this.#upgrade.forget();
        await this.#fail("downloaded", failureOf(cause, "the upgrade", "updateFailed"), signal);
      }),
    );
  }

  async #fail(state: FirmwareState, error: FirmwareError, signal: AbortSignal): Promise<void> {
    await this.#observers.untilNotified(ANNOUNCE_MS, signal);
    this.#enter(state, error.code);
    this.#listeners.emit("failure", { error });
  }

  #enter(state: FirmwareState, result: FirmwareResult = "initial"): void {
    const isSame = state === this.#state && result === this.#result;
    if (state !== this.#state) this.#observers.changed("state");
    if (result !== this.#result) this.#observers.changed("updateResult");
    this.#state = state;
    this.#result = result;
    this.#terms.entered(state);
    this.#object.changed();
    if (!isSame) this.#listeners.emit("status", this.status);
  }

  #inBackground(work: (signal: AbortSignal) => Promise<void>): void {
    this.#turns.follow(work).catch((cause: unknown) => {
      this.#client.reportFault("the firmware update", cause);
    });
  }
}
