import { isDeepStrictEqual } from "node:util";
import { messageOf, Serial } from "../../../base/index.js";
import type { Client, Storage } from "../../../lwm2m/index.js";
import type { Lwm2mConfig } from "../../config/index.js";
import type { Unit } from "../../unit/unit.js";
import type { History } from "./history.js";

/** Runs the history while `lwm2m.history` asks for one, which a server may change. */
export class HistoryKeeper {
  history: History | undefined;
  readonly #turns = new Serial();
  #followed: Lwm2mConfig["history"] | undefined;
  #unsubscribe: (() => void) | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly storage: Storage,
  ) {}

  async start(): Promise<void> {
    const follow = (): Promise<void> =>
      this.#turns
        .run(() => this.#follow())
        .catch((error: unknown) => this.unit.world.log.part("history").error(messageOf(error)));
    await follow();
    this.#unsubscribe = this.unit.on("settings", () => void follow());
  }

  /** Stop the client first, which ends a Send under way. */
  stop(): Promise<void> {
    this.#unsubscribe?.();
    return this.#turns.run(() => this.history?.stop());
  }

  async #follow(): Promise<void> {
    const wanted = this.unit.config.lwm2m.history;
    if (isDeepStrictEqual(wanted, this.#followed)) return;
    this.#followed = wanted;
    await this.history?.stop();
    this.history = undefined;
    if (!wanted.enabled) return;
    const { History } = await import("./history.js");
    this.history = await History.open(this.unit, this.client, this.storage);
  }
}
