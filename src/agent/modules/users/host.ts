// Runs users' modules, each so that it costs only itself.
import { isDeepStrictEqual } from "node:util";
import { pause, Serial, type Cancel } from "../../../base/index.js";
import { serviceUnavailable } from "../../../lwm2m/index.js";
import { differsIn } from "../../schema/changes.js";
import type { JsonObject } from "../../schema/values.js";
import { moduleBlock, shapeOf } from "../../settings/blocks.js";
import { Basics } from "../../user-modules/basics.js";
import { missingKeys } from "../../user-modules/keys.js";
import type { UserModule } from "../../user-modules/types.js";
import type { BuiltInContext } from "../context.js";
import { ModuleRun } from "./run.js";
import { ModuleStates } from "./state.js";

/** Nobody visits a unit, and the fault may pass. Each attempt may cost two Updates. */
const FIRST_RETRY_MS = 10 * 60_000;
const LAST_RETRY_MS = 24 * 3600_000;
/** How long a package's module must last after its start, for the package to pass its trial. */
const PROOF_MS = 10_000;

export async function startUserModules(context: BuiltInContext): Promise<void> {
  const { unit, client, storage } = context;
  const { settings } = unit;
  const list = settings.document.file.modules?.list ?? [];
  const states = new ModuleStates(storage, client, () =>
    settings.closedBecause === undefined ? undefined : serviceUnavailable(settings.closedBecause),
  );
  const hosts = list.map((module) => new ModuleHost(module, context, states));
  context.onStop(() => Promise.all(hosts.map((host) => host.stop())));
  context.onStop(unit.on("settings", () => hosts.forEach((host) => host.follow())));
  context.onStop(
    context.onFactoryReset(() => {
      states.noteReset();
      for (const host of hosts) host.restart();
    }),
  );
  context.report(() => ({
    modules: hosts.map(({ module, fault }) => ({ name: module.name, fault })),
  }));
  for (const host of hosts) {
    host.restart();
    if (host.module.isPackaged) context.joinTrial((signal) => host.prove(signal));
  }
  // One that starts at once has its objects in the first Register. No other is waited for.
  await new Promise((resolve) => setImmediate(resolve));
}

class ModuleHost {
  /** Why the module is left out. */
  fault: string | undefined;
  readonly #turns = new Serial();
  #run: ModuleRun | undefined;
  #starting: Promise<void> | undefined;
  #settings: JsonObject | undefined;
  #lacksKeys = false;
  #retryMs = FIRST_RETRY_MS;
  #cancelRetry: Cancel | undefined;
  #isStopped = false;

  constructor(
    readonly module: UserModule,
    private readonly context: BuiltInContext,
    private readonly states: ModuleStates,
  ) {}

  /** The settings may have changed. */
  follow(): void {
    const { settings, config } = this.context.unit;
    const block = moduleBlock(this.module.name);
    const values = [this.#settings, config[block]] as const;
    if (isDeepStrictEqual(...values)) return;
    this.#settings = config[block];
    const isWhole =
      missingKeys(this.module.code?.definition.config, this.#settings ?? {}).length === 0;
    const needsStart = differsIn(["restart"], shapeOf(settings.document.file, block), values);
    if (this.#run && isWhole && !needsStart) this.#run.settingsChanged();
    else this.restart();
  }

  restart(): void {
    const { name, code, fault } = this.module;
    const { unit } = this.context;
    this.#settings = unit.config[moduleBlock(name)];
    this.#endRun();
    if (this.#isStopped) return;
    if (!code) return this.#leaveOut(String(fault));
    const missing = missingKeys(code.definition.config, this.#settings ?? {});
    this.#lacksKeys = missing.length > 0;
    if (this.#lacksKeys) return this.#leaveOut(`it needs modules.${name}.${missing.join(" and ")}`);
    const basics = new Basics(name, code.branch(), unit.moduleSurroundings);
    const run = new ModuleRun(basics, this.context, this.states, (reason) => {
      if (this.#run === run) this.#fail(reason);
    });
    this.#run = run;
    this.#starting = this.#turns.idle().then(async () => {
      if (this.#run !== run) return;
      // What its file, its sources and its drivers have set off belongs to no one run.
      code.onStray((error) => run.fail(error));
      await run.start();
      if (this.#run === run) this.#setFault(undefined);
    });
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    this.#endRun();
    return this.#turns.idle();
  }

  /** Rejects unless the module runs, or only waits for a server to set its keys. */
  async prove(signal: AbortSignal): Promise<void> {
    const { world, config } = this.context.unit;
    await this.#starting;
    if (this.fault === undefined) {
      await pause(
        world.clock,
        Math.min(PROOF_MS, (config.firmware.trialSeconds * 1000) / 4),
        signal,
      );
    }
    if (this.fault === undefined || this.#lacksKeys) return;
    throw new Error(`its module ${this.module.name} does not run: ${this.fault}`);
  }

  #endRun(): void {
    const run = this.#run;
    this.#run = undefined;
    this.#cancelRetry?.();
    if (run) void this.#turns.run(() => run.stop());
  }

  #fail(reason: string): void {
    this.#endRun();
    this.#leaveOut(reason);
    if (this.#isStopped) return;
    this.#cancelRetry = this.context.unit.world.clock.after(this.#retryMs, () => this.restart());
    this.#retryMs = Math.min(LAST_RETRY_MS, 2 * this.#retryMs);
  }

  #leaveOut(reason: string): void {
    if (reason !== this.fault) this.context.log.error(this.#sentence(reason));
    this.#setFault(reason);
  }

  #setFault(reason: string | undefined): void {
    this.fault = reason;
    this.context.troubles.set("module", reason && this.#sentence(reason), this.module.name);
  }

  #sentence(reason: string): string {
    return `module ${this.module.name} is left out: ${reason}`;
  }
}
