import { ignore, messageOf, type Cancel } from "../../../base/index.js";
import { runCommand } from "../../../host/index.js";
import type { Client, ClientError, Storage } from "../../../lwm2m/index.js";
import type { Config } from "../../settings/blocks.js";
import type { Unit } from "../../unit/unit.js";
import type { BuiltInContext } from "../context.js";

const SECTION = "agent.linkRecovery";
const MAX_WAIT_MS = 24 * 3600_000;
/** A modem takes about this long to attach again. */
const ATTACH_MS = 60_000;

type RecoverySettings = Pick<
  Config["device"],
  "linkLossSeconds" | "modemResetCommand" | "rebootCommand"
>;

export function startLinkRecovery(context: BuiltInContext, settings: RecoverySettings): void {
  const { unit, client, storage, onStop } = context;
  const recovery = new LinkRecovery(unit, client, storage, settings);
  onStop(() => recovery.stop());
  recovery.start();
}

/**
 * When no server has been in reach for long, resets the modem and reboots the machine in turn, as
 * far as the file gives the commands. The fault may well be the server's, so each wait is twice the
 * one before, also across those reboots.
 */
class LinkRecovery {
  #steps: number;
  #cancelStep: Cancel | undefined;
  #cancelRetry: Cancel | undefined;
  #stopped = false;

  constructor(
    private readonly unit: Unit,
    private readonly client: Client,
    private readonly storage: Storage,
    private readonly settings: RecoverySettings,
  ) {
    this.#steps = (storage.read(SECTION) as { steps: number } | undefined)?.steps ?? 0;
  }

  start(): void {
    const { client } = this;
    client.on("failure", ({ error }) => this.#onFailure(error));
    client.on("bootstrap", (event) => {
      if (event.phase === "failed") this.#onFailure(event.error);
    });
    for (const name of ["registered", "updated", "request"] as const) {
      client.on(name, () => this.#onContact());
    }
  }

  stop(): void {
    this.#stopped = true;
    this.#cancelStep?.();
    this.#cancelRetry?.();
  }

  #onFailure(error: ClientError): void {
    // A refusal is an answer.
    if (error.code === "REFUSED") return this.#onContact();
    if (error.code === "NETWORK" && this.client.status !== "registered") this.#plan();
  }

  #onContact(): void {
    this.#cancelStep?.();
    this.#cancelStep = undefined;
    if (this.#steps === 0) return;
    this.#steps = 0;
    this.storage.write({ [SECTION]: undefined }).catch(ignore);
  }

  #plan(): void {
    const { linkLossSeconds, modemResetCommand, rebootCommand } = this.settings;
    const commands = [modemResetCommand, rebootCommand].filter((each) => each !== undefined);
    const command = commands[this.#steps % commands.length];
    if (this.#cancelStep || this.#stopped || !command) return;
    const firstMs = linkLossSeconds * 1000;
    const waitMs = Math.max(firstMs, Math.min(MAX_WAIT_MS, firstMs * 2 ** this.#steps));
    this.#cancelStep = this.unit.world.clock.after(waitMs, () => {
      this.#cancelStep = undefined;
      this.#steps++;
      this.#plan();
      void this.#run(command, command === rebootCommand, waitMs);
    });
  }

  async #run(command: readonly string[], reboots: boolean, waitMs: number): Promise<void> {
    const { clock } = this.unit.world;
    const log = this.unit.world.log.part("link");
    const name = reboots ? "reboot command" : "modem's reset command";
    try {
      await this.storage.write({ [SECTION]: { format: 1, steps: this.#steps } });
    } catch {
      // A reboot would forget the count, so with such a disk it comes only at the longest wait.
      if (reboots && waitMs < MAX_WAIT_MS) return;
    }
    if (this.#stopped || this.#steps === 0) return;
    log.warn(
      `no server has been in reach for ${Math.round(waitMs / 60_000)} min: running the ${name}`,
    );
    this.#cancelRetry?.();
    this.#cancelRetry = clock.after(ATTACH_MS, () => this.client.update());
    await runCommand(command).catch((error: unknown) => {
      log.error(`the ${name} failed: ${messageOf(error)}`);
    });
  }
}
