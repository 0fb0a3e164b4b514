import { isDeepStrictEqual } from "node:util";
import { messageOf, Serial } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { MqttConfig } from "../config/mqtt.js";
import type { Unit } from "../unit/unit.js";
import type { Publisher } from "./publisher.js";

/** Runs the MQTT output while the configuration asks for it, and loads none of it until then. */
export class MqttOutlet {
  /** The old connection says `offline` before the new one says `online`. */
  readonly #turns = new Serial();
  #wanted: MqttConfig | undefined;
  #publisher: Publisher | undefined;

  constructor(
    private readonly unit: Unit,
    private readonly client: Pick<Client, "endpoint" | "write">,
    private readonly version: string,
  ) {
    // Whatever changes the wind or the settings redraws the strip.
    unit.on("strip", () => this.#publisher?.changed());
  }

  /** Undefined switches the output off. It never throws. */
  follow(config: MqttConfig | undefined): void {
    if (isDeepStrictEqual(config, this.#wanted)) return;
    this.#wanted = config;
    this.#turns
      .run(() => this.#switchTo(config))
      .catch((error) => this.unit.world.log.part("mqtt").error(messageOf(error)));
  }

  /** Says `offline` and disconnects. A broker that does not answer is given 2 s. */
  stop(): Promise<void> {
    this.follow(undefined);
    return this.#turns.idle();
  }

  async #switchTo(config: MqttConfig | undefined): Promise<void> {
    const old = this.#publisher;
    this.#publisher = undefined;
    await old?.stop();
    if (!config || config !== this.#wanted) return;
    const { Publisher } = await import("./publisher.js");
    this.#publisher = new Publisher(config, this.unit, this.client, this.version);
    await this.#publisher.start();
  }
}
