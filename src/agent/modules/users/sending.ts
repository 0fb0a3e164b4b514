// A module's dated values, on their way to a server through an outbox of its own.
import { existsSync } from "node:fs";
import path from "node:path";
import type { Logger } from "../../../host/index.js";
import type { AgentParts } from "../context.js";
import type { OutboxDelivery } from "../history/delivery.js";
import type { Stamp } from "../history/dating.js";

/** Earlier releases take all in `outbox` for wind. */
const FOLDER = "module-outboxes";
export const MAX_SEND_BYTES = 1024;

type SentValues = Readonly<Record<string, number | string | boolean>>;
type StoredValues = Stamp & { readonly values: SentValues };

export class ModuleOutbox {
  readonly #folder: string;
  #opening: Promise<OutboxDelivery<StoredValues>> | undefined;

  constructor(
    name: string,
    private readonly parts: AgentParts,
    private readonly log: Logger,
    /** Resolves once the module's objects are there, without which nothing can be sent. */
    private readonly started: Promise<void>,
  ) {
    this.#folder = path.join(parts.unit.config.stateDir, FOLDER, name);
    if (existsSync(this.#folder)) this.#open().catch((error: Error) => log.warn(error.message));
  }

  add(values: SentValues): void {
    const takenMs = this.parts.unit.world.clock.monotonicMs();
    void this.#open().then(
      (delivery) => delivery.add({ values }, takenMs),
      (error: Error) => this.log.warn(error.message),
    );
  }

  async stop(): Promise<void> {
    await (await this.#opening)?.stop();
  }

  #open(): Promise<OutboxDelivery<StoredValues>> {
    return (this.#opening ??= import("../history/delivery.js").then(async ({ openDelivery }) => {
      const delivery = await openDelivery<StoredValues>(this.parts, this.log, {
        folder: this.#folder,
        settings: this.parts.unit.config.lwm2m.history,
        dropsUnfit: true,
        valuesOf: (dated) =>
          dated.flatMap(({ reading, time }) =>
            Object.entries(reading.values).map(([path, value]) => ({ path, value, time })),
          ),
      });
      void this.started.then(() => delivery.start());
      return delivery;
    }));
  }
}
