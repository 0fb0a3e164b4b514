import { Serial } from "../../base/index.js";
import { FirmwareStore, MAX_PACKAGE_BYTES, PackageError } from "../../firmware/index.js";
import type { Logger } from "../../host/index.js";
import { FirmwareError, FirmwareUpdater } from "../../lwm2m/index.js";
import type { Client, FirmwareHandlers, FirmwareStatus } from "../../lwm2m/index.js";
import type { Config } from "../config/index.js";
import type { World } from "../world.js";

/** What a rollback puts back in the state folder. The outbox stays, with the trial's readings. */
const ROLLED_BACK = ["state.json", "state.json.bak", "credentials", "secrets"];

/** Object 5, over signed packages and slots. */
export class Firmware {
  /** The running version has yet to register. */
  onTrial = false;
  readonly #log: Logger;
  readonly #store: FirmwareStore;
  readonly #updater: FirmwareUpdater;
  /** Work on the store that the updater does not wait for when it stops. */
  readonly #work = new Serial();
  readonly #stopping = new AbortController();

  constructor(
    private readonly client: Client,
    private readonly config: Config,
    private readonly world: World,
    version: string,
    readonly unit?: unknown,
  ) {
    this.#log = world.log.part("firmware");
    this.#store = new FirmwareStore({
      stateDir: config.stateDir,
      stateNames: ROLLED_BACK,
      settings: config.firmware,
      version,
      launch: world.launch,
      log: this.#log,
    });
    this.#updater = new FirmwareUpdater(client, this.#handlers(), {
      maxPackageBytes: MAX_PACKAGE_BYTES,
    });
  }

  get status(): FirmwareStatus {
    return this.#updater.status;
  }

  /** Call before the client starts. */
  async start(): Promise<void> {
    const updater = this.#updater;
    updater.on("failure", ({ error }) => this.#log.warn(error.message));
    updater.on("retry", ({ reason, retryInSeconds }) => {
      this.#log.info(`the download is tried again in ${retryInSeconds} s: ${reason}`);
    });
    updater.on("status", (status) => this.#onStatus(status));
    const from = await this.#store.recover();
    await updater.start(from);
    if (from.state !== "updating") return;
    this.onTrial = true;
    const off = this.client.on("registered", () => {
      off();
      this.#inBackground(() => this.#passTrial());
    });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#work.idle();
    await this.#updater.stop();
  }

  #handlers(): FirmwareHandlers {
    const store = this.#store;
    return {
      remember: (request) => store.remember(request),
      open: (download) => store.open(download).catch(withResult),
      write: (chunk) => store.write(chunk).catch(withResult),
      finish: () => store.finish().catch(withResult),
      reset: () => store.reset(),
      close: () => store.close(),
      name: () => store.manifest?.name,
      version: () => store.manifest?.version,
      performUpgrade: () => this.#work.run(() => this.#install()),
    };
  }

  #onStatus({ state, result, uri }: FirmwareStatus): void {
    if (state === "downloading") this.#log.info(uri ? `downloading ${uri}` : "receiving a package");
    if (state !== "downloaded" || result !== "initial") return;
    this.#log.info(`version ${this.#store.manifest?.version} is downloaded and verified`);
    if (this.config.firmware.autoUpdate) this.#updater.update();
  }

  async #install(): Promise<void> {
    const version = this.#store.manifest?.version;
    this.#log.info(`installing version ${version}`);
    if ((await this.#store.install(this.#stopping.signal)) === "restart") {
      this.#log.info(`restarting into version ${version}`);
      return this.world.relaunch?.();
    }
    this.#log.info(`the install command has installed version ${version}`);
    await this.#reportSuccess();
  }

  async #passTrial(): Promise<void> {
    await this.#store.confirm();
    this.onTrial = false;
    await this.#reportSuccess();
    this.#log.info("this version has registered, and stays");
  }

  #reportSuccess(): Promise<void> {
    return this.#store.keepingOutcome(() => this.#updater.setResult("success"));
  }

  #inBackground(work: () => Promise<void>): void {
    this.#work
      .run(work)
      .catch((error: Error) => this.#log.warn(`the update failed: ${error.message}`));
  }
}

function withResult(error: unknown): never {
  if (!(error instanceof PackageError) || error.code === "usage") throw error;
  throw new FirmwareError(error.code, error.message, { cause: error });
}
