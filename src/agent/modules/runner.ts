import { isDeepStrictEqual } from "node:util";
import { messageOf, Serial, type Cancel } from "../../base/index.js";
import type { Logger, Watchdog } from "../../host/index.js";
import { watchQueue } from "../core/health-watch.js";
import type { AgentStatus } from "../status.js";
import type { AgentParts, BuiltInModule, BuiltInContext } from "./context.js";

/** Runs one module for as long as the settings ask for it. */
export class ModuleRunner {
  /** The old run has ended before the next begins, as when both use one broker or one folder. */
  readonly #turns = new Serial();
  readonly #log: Logger;
  readonly #stops: (() => unknown)[] = [];
  readonly #reports: (() => Partial<AgentStatus>)[] = [];
  #wanted: unknown;
  #unsubscribe: Cancel | undefined;

  constructor(
    readonly module: BuiltInModule,
    private readonly parts: AgentParts,
    private readonly watchdog: Watchdog,
  ) {
    this.#log = parts.unit.world.log.part(module.name);
  }

  /** Rejects only for a module that is essential. */
  start(): Promise<void> {
    const { unit } = this.parts;
    const follow = (): Promise<void> =>
      this.#switchTo(this.module.settingsOf(unit.config, unit.settings.document.file));
    this.#unsubscribe = unit.on("settings", () => void follow());
    return follow();
  }

  stop(): Promise<void> {
    this.#unsubscribe?.();
    return this.#switchTo(undefined);
  }

  status(): Partial<AgentStatus> {
    return Object.assign({}, ...this.#reports.map((report) => report())) as Partial<AgentStatus>;
  }

  #switchTo(settings: unknown): Promise<void> {
    if (isDeepStrictEqual(settings, this.#wanted)) return this.#turns.idle();
    this.#wanted = settings;
    return this.#turns.run(async () => {
      await this.#endRun();
      if (settings === undefined || settings !== this.#wanted) return;
      try {
        await this.module.start(this.#context(), settings);
      } catch (error) {
        await this.#endRun();
        if (this.module.isEssential) throw error;
        this.#log.error(
          `this part cannot be loaded or started, and is left out: ${messageOf(error)}`,
        );
      }
    });
  }

  async #endRun(): Promise<void> {
    this.#reports.length = 0;
    for (const step of this.#stops.splice(0).reverse()) {
      try {
        await step();
      } catch (error) {
        this.#log.error(`while stopping: ${messageOf(error)}`);
      }
    }
  }

  #context(): BuiltInContext {
    const { client, unit } = this.parts;
    const { settings, world } = unit;
    return {
      ...this.parts,
      log: this.#log,
      change: (patch, by) => client.transact(settings, () => settings.stage({ patch, by })),
      onStop: (step) => void this.#stops.push(step),
      // First in the list, so that a stop which hangs is still watched.
      watch: (name, ageMs) =>
        void this.#stops.unshift(watchQueue(this.watchdog, world.clock, name, ageMs)),
      report: (part) => void this.#reports.push(part),
    };
  }
}
