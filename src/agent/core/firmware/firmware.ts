import path from "node:path";
import { ignore, maskedUrl, messageOf, pause, Serial, until, within } from "../../../base/index.js";
import {
  FirmwareStore,
  inTime,
  layoutOf,
  MAX_PACKAGE_BYTES,
  savedStatesOf,
} from "../../../firmware/index.js";
import type { Launch, UnprovenSlot, Working } from "../../../firmware/index.js";
import type { Logger, StateFile } from "../../../host/index.js";
import { type Client, type FirmwareStatus, FirmwareUpdater } from "../../../lwm2m/index.js";
import type { Config } from "../../settings/blocks.js";
import { thisInstallation } from "../../installation.js";
import type { Unit } from "../../unit/unit.js";
import type { World } from "../../world.js";
import { eraseSavedState } from "../erase.js";
import type { Troubles } from "../troubles.js";
import { handlersOf } from "./handlers.js";

/**
 * What a rollback puts back in the state folder. The outbox stays, with the trial's readings, and
 * a DTLS session must never come back.
 */
const ROLLED_BACK = ["state.json", "state.json.bak", "credentials", "secrets"];

/** Work that is cut off is taken up, or reported, at the next start. */
const STOP_TIMEOUT_MS = 3000;
/** A disk that hangs must not keep the strip dark, nor the unit from its server. */
const START_TIMEOUT_MS = 30_000;
/** Past the hour of an install command. */
const WORK_TIMEOUT_MS = 90 * 60_000;

/** So that keys which could not be read are looked at again. */
const KEYS_RETRY_MS = 10 * 60_000;

/** Where the previous version tries to register, with a copy of the accounts and their keys. */
const comparisonFolderOf = (stateDir: string): string =>
  path.join(layoutOf(stateDir).payload, "registration");

/** Object 5, over signed packages and slots. */
export class FirmwareManager {
  /** The running version has yet to prove itself. */
  onTrial = false;
  /** What modules must show besides, for a version to pass its trial. They join before the client starts. */
  readonly proofs: ((signal: AbortSignal) => Promise<void>)[] = [];
  readonly #log: Logger;
  readonly #store: FirmwareStore;
  readonly #updater: FirmwareUpdater;
  /** Work on the store that the updater does not wait for when it stops. */
  readonly #work: Serial;
  /** The end of a trial copies the saved state, which a reset must not erase meanwhile. */
  readonly #savedStates = new Serial();
  readonly #stopping = new AbortController();

  constructor(
    private readonly client: Client,
    private readonly config: Config,
    private readonly world: World,
    version: string,
    private readonly unit: Unit,
    private readonly troubles?: Troubles,
  ) {
    this.#log = world.log.part("firmware");
    const deadline = { ms: WORK_TIMEOUT_MS, what: "the installation", others: "refuse" } as const;
    this.#work = new Serial({ clock: world.clock, deadline });
    this.#store = new FirmwareStore({
      stateDir: config.stateDir,
      stateNames: ROLLED_BACK,
      settings: config.firmware,
      version,
      root: world.launch && thisInstallation().root,
      launch: world.launch,
      log: this.#log,
    });
    const handlers = handlersOf(this.#store, () => this.#work.run(() => this.#install()));
    const { objectVersion } = config.firmware;
    this.#updater = new FirmwareUpdater(client, handlers, {
      maxPackageBytes: MAX_PACKAGE_BYTES,
      objectVersion,
      autoUpdate: objectVersion !== "1.1",
    });
  }

  get status(): FirmwareStatus {
    return this.#updater.status;
  }

  get payloadVersion(): string | undefined {
    return this.#store.payloadVersion;
  }

  /** Call before the client starts. */
  async start(): Promise<void> {
    const updater = this.#updater;
    updater.on("failure", ({ error }) => this.#log.warn(error.message));
    updater.on("retry", ({ reason, retryInSeconds }) => {
      this.#log.info(`the download is tried again in ${retryInSeconds} s: ${reason}`);
    });
    updater.on("status", (status) => this.#onStatus(status));
    const hasTerms = this.config.firmware.objectVersion === "1.1";
    if (hasTerms) this.#deferWhileLit();
    const reading = Promise.all([
      this.#store.recover(),
      hasTerms ? this.#store.readTerms() : undefined,
    ]);
    const [from, terms] =
      (await within(this.world.clock, START_TIMEOUT_MS, "reading its folder", reading).catch(
        (error) => this.#log.warn(`the last update is ignored: ${messageOf(error)}`),
      )) ?? [];
    await updater.start(from, terms);
    const { launch } = this.world;
    if (from?.state !== "updating" || !launch) return;
    this.onTrial = true;
    void this.#runTrial(launch);
  }

  /** Call once the client has started: neither of these checks need hold up the Register. */
  watch(storage: StateFile): void {
    const { launch } = this.world;
    const { unproven } = this.#store;
    if (launch && unproven) {
      this.#proveRegistration(unproven, launch, storage).catch((error: unknown) =>
        this.#log.warn(messageOf(error)),
      );
    }
    void this.#watchKeys();
  }

  /** So that no rollback brings back what a Factory Reset drops. */
  eraseSavedStates(): Promise<void> {
    const { stateDir } = this.config;
    const erasing = this.#savedStates.run(async () => {
      const folders = [...(await savedStatesOf(layoutOf(stateDir))), comparisonFolderOf(stateDir)];
      for (const folder of folders) await eraseSavedState(folder);
    });
    return inTime("the saved states", erasing);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await within(this.world.clock, STOP_TIMEOUT_MS, "the update", this.#work.idle()).catch(ignore);
    await this.#updater.stop();
  }

  /** A restart blanks the strip, so an update waits for the dark if the server lets it. */
  #deferWhileLit(): void {
    const updater = this.#updater;
    const isLit = (): boolean => this.unit.strip.mode !== "off";
    updater.on("waiting", () => {
      if (!isLit() || updater.terms.severity === "critical") return updater.allowUpdate();
      if (updater.deferUpdate()) this.#log.info("the update is deferred while the strip is lit");
    });
    this.unit.on("strip", () => {
      if (updater.status.result === "deferred" && !isLit()) updater.update();
    });
  }

  #onStatus({ state, result, uri }: FirmwareStatus): void {
    if (state === "downloading")
      this.#log.info(uri ? `downloading ${maskedUrl(uri)}` : "receiving a package");
    if (state !== "downloaded" || result !== "initial") return;
    this.#log.info(`version ${this.#store.manifest?.version} is downloaded and verified`);
    if (this.config.firmware.autoUpdate) this.#updater.update();
  }

  async #install(): Promise<void> {
    const version = this.#store.manifest?.version;
    this.#log.info(`installing version ${version}`);
    if ((await this.#store.install(this.#stopping.signal, () => this.#whatWorks())) === "restart") {
      this.#log.info(`restarting into version ${version}`);
      return this.world.relaunch?.();
    }
    this.#log.info(`the install command has installed version ${version}`);
    await this.#reportSuccess();
  }

  async #whatWorks(): Promise<Working> {
    const { signal } = this.#stopping;
    await this.unit.trySource(signal);
    // A source that has not had its chance must not be taken for a broken one.
    if (signal.aborted) throw new Error("the installation was interrupted");
    return this.unit.hasWorked();
  }

  /** A unit that can take no update looks well, so this is told as a fault. */
  async #watchKeys(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      const fault = await this.#store.checkKeys().then(ignore, messageOf);
      this.troubles?.set("firmware", fault);
      if (fault === undefined) return;
      await pause(this.world.clock, KEYS_RETRY_MS, signal);
    }
  }

  async #proveRegistration(slot: UnprovenSlot, launch: Launch, storage: StateFile): Promise<void> {
    const { client, config, world } = this;
    const registered = new AbortController();
    const isManaged = (): boolean =>
      client.servers.some(
        ({ shortServerId, status }) =>
          status === "registered" && client.allows(shortServerId, "write", "/5/0"),
      );
    const look = (): void => {
      if (registered.signal.aborted || !isManaged()) return;
      registered.abort();
      slot.prove().catch(ignore);
    };
    client.on("registered", look);
    // A registration that is resumed needs no Register.
    client.on("updated", look);
    look();
    const signal = AbortSignal.any([registered.signal, this.#stopping.signal]);
    await pause(world.clock, config.firmware.trialSeconds * 1000, signal);
    // Without its state it lacks the accounts, which is the disk's fault.
    if (signal.aborted || storage.isClosed) return;
    const { judgeRegistration } = await import("./registration-probation.js");
    const leave = async (reason: string): Promise<void> => {
      await this.#work.run(() => slot.leave(reason));
      this.#log.error(`returning to the previous version: ${reason}`);
      world.relaunch?.();
    };
    const root = slot.slotBefore ?? launch.installRoot;
    const version = { unit: this.unit, client, storage, launch, root, leave };
    await judgeRegistration({ ...version, folder: comparisonFolderOf(config.stateDir) }, signal);
  }

  /** A stop is no verdict: the trial goes on at the next start. */
  async #runTrial(launch: Launch): Promise<void> {
    const { client, unit } = this;
    const { signal } = this.#stopping;
    const reached = new Set<number>();
    const clientStarted = until(signal, (done) => client.on("status", () => done()));
    const off = client.on("registered", ({ shortServerId }) => reached.add(shortServerId));
    const isManaged = (): boolean | undefined =>
      reached.size === 0
        ? undefined
        : [...reached].some((id) => client.allows(id, "write", "/5/0"));
    try {
      const { runTrial } = await import("./version-on-trial.js");
      const proveModules = async (ended: AbortSignal): Promise<void> => {
        await clientStarted;
        await Promise.all(this.proofs.map((proof) => proof(ended)));
      };
      await runTrial({ unit, store: this.#store, launch, isManaged, proveModules }, signal);
      await this.#work.run(() => this.#passTrial());
    } catch (error) {
      // The launcher knows no reason for a missed deadline but that the version did not register.
      const isLate =
        reached.size > 0 && /did not register/.test(String(launch.trial?.signal.reason));
      if (!this.onTrial || (signal.aborted && !isLate)) return;
      this.#log.error(`this version has failed its trial: ${messageOf(error)}`);
      await this.#work
        .run(() => this.#store.failTrial(messageOf(error)))
        .then(
          () => this.world.relaunch?.(),
          () => this.world.giveUp(),
        );
    } finally {
      off();
    }
  }

  async #passTrial(): Promise<void> {
    await this.#savedStates.run(() => this.#store.confirm());
    this.onTrial = false;
    await this.#reportSuccess();
    this.#log.info("this version has passed its trial, and stays");
  }

  #reportSuccess(): Promise<void> {
    return this.#store.keepingOutcome(() => this.#updater.setResult("success"));
  }
}
