import { ignore, messageOf, type Cancel } from "../../base/index.js";
import type { StateFile } from "../../host/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Unit } from "../unit/unit.js";
import { eraseLeftovers } from "./erase.js";
import type { FirmwareManager } from "./firmware/firmware.js";
import type { Troubles } from "./troubles.js";

const SECTION = "agent.factoryReset";
export const MODULE_STATE_SECTION = "agent.modules";
const RETRY_MS = 60_000;

export function isResetOrdered(storage: StateFile): boolean {
  return storage.read(SECTION) !== undefined;
}

/**
 * A reset ends the registration, so it can only follow its 2.04. The order is therefore stored
 * before that leaves, and stands until the reset is stored in its place.
 */
export class FactoryReset {
  #cancelRetry: Cancel | undefined;
  #isStopped = false;
  readonly #listeners = new Set<() => void>();

  constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly storage: StateFile,
    private readonly troubles: Troubles,
    private readonly firmware: Pick<FirmwareManager, "eraseSavedStates">,
  ) {}

  /** Call before the client starts: it carries out an order that a power cut has left. */
  start(): Promise<void> {
    return this.#carryOut();
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancelRetry?.();
  }

  /** The listener runs once a reset is stored. Returns what removes it. */
  onDone(listener: () => void): Cancel {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Rejects if the order cannot be stored. Gives what carries it out. */
  async order(): Promise<() => Promise<void>> {
    await this.storage.write({ [SECTION]: { format: 1 } });
    this.#closeSettings();
    // The reply may never leave, as when its connection is lost.
    this.#retryLater();
    // A rollback would otherwise put back a state that lacks the order.
    await this.#eraseCopies().catch(ignore);
    return () => this.#carryOut();
  }

  async #carryOut(): Promise<void> {
    this.#cancelRetry?.();
    if (this.#isStopped || !isResetOrdered(this.storage)) return;
    const { settings, time, world } = this.unit;
    const listeners = this.#listeners;
    this.#closeSettings();
    world.log.info("factory reset: dropping all remote changes");
    try {
      await this.#eraseCopies();
      await this.client.reset({
        participant: settings,
        stage() {
          const { sections, take } = time.prepare(undefined);
          settings.stageReset();
          settings.stageSections({
            ...sections,
            [SECTION]: undefined,
            [MODULE_STATE_SECTION]: undefined,
          });
          settings.afterwards(take);
          settings.afterwards(() => (settings.closedBecause = undefined));
          for (const listener of listeners) settings.afterwards(listener);
        },
      });
      this.troubles.set("reset", undefined);
    } catch (error) {
      const fault = `a factory reset waits for the disk: ${messageOf(error)}`;
      world.log.error(fault);
      this.troubles.set("reset", fault);
      this.#retryLater();
    }
  }

  async #eraseCopies(): Promise<void> {
    await this.firmware.eraseSavedStates();
    await eraseLeftovers(this.unit.config.stateDir);
  }

  /** What was accepted now would be lost with the rest. */
  #closeSettings(): void {
    this.unit.settings.closedBecause = "a factory reset is under way";
  }

  #retryLater(): void {
    this.#cancelRetry?.();
    if (this.#isStopped) return;
    this.#cancelRetry = this.unit.world.clock.after(RETRY_MS, () => {
      // Each attempt costs the registration, so the disk must first show that it takes a write.
      this.storage
        .write({ [SECTION]: { format: 1, triedAtMs: this.unit.world.clock.monotonicMs() } })
        .then(
          () => this.#carryOut(),
          () => this.#retryLater(),
        );
    });
  }
}
