import { loadMqtt, messageOf, type Cancel, type MqttConnection } from "../../../base/index.js";
import { dimmerPatch } from "../../settings/resource-patches.js";
import type { MqttConfig } from "./keys.js";
import type { BuiltInContext } from "../context.js";
import { readCommand, type LightCommand } from "./commands.js";
import { discovery, lightOf, NO_STATE, stateOf, topicsOf, type Topics } from "./messages.js";

const RETAINED = { retain: true };

export function startPublisher(context: BuiltInContext, config: MqttConfig): Promise<void> {
  const publisher = new Publisher(config, context);
  // It says `offline` and disconnects. A broker that does not answer is given 2 s.
  context.onStop(() => publisher.stop());
  // Whatever changes the wind or the settings redraws the strip.
  context.onStop(context.unit.on("strip", () => publisher.changed()));
  return publisher.start();
}

/** Tells a broker the wind and the strip's state, and takes the light's commands. */
class Publisher {
  readonly #topics: Topics;
  /** What the broker holds from this connection, by topic. */
  readonly #told = new Map<string, string>();
  #connection: MqttConnection | undefined;
  #cancelTelling: Cancel | undefined;
  /** Commands that come while one is being stored are merged, so no queue grows. */
  #waiting: LightCommand | undefined;
  #isWriting = false;
  #lastWarning = "";

  constructor(
    private readonly config: MqttConfig,
    private readonly context: BuiltInContext,
  ) {
    this.#topics = topicsOf(config, context.client.endpoint);
  }

  async start(): Promise<void> {
    const { url, user, password, ca } = this.config;
    const { clock, random } = this.context.unit.world;
    const { MqttConnection } = await loadMqtt();
    this.#connection = new MqttConnection({
      ...{ url, user, password, clock, random },
      ca: ca === undefined ? undefined : Buffer.from(ca),
      // The same at each start, so that the broker ends a dead connection before we say `online`.
      clientId: `windstrip-${this.#topics.id}`,
      will: { topic: this.#topics.availability, payload: "offline", qos: 1, ...RETAINED },
      onConnect: () => this.#connected(),
      onMessage: (topic, payload, isRetained) => this.#receive(topic, payload, isRetained),
      onDown: (reason) => this.#warn(reason),
    });
    this.#connection.start();
  }

  async stop(): Promise<void> {
    const connection = this.#connection;
    this.#tell(this.#topics.state, NO_STATE);
    this.#tell(this.#topics.availability, "offline");
    this.#cancelTelling?.();
    this.#connection = this.#waiting = undefined;
    await connection?.close();
  }

  /** The wind or the strip may have changed. Nothing is done within the caller's turn. */
  changed(): void {
    if (!this.#connection) return;
    this.#cancelTelling ??= this.context.unit.world.clock.after(0, () => {
      this.#cancelTelling = undefined;
      this.#tellState();
    });
  }

  #connected(): void {
    this.context.log.info(`connected to the broker ${new URL(this.config.url).host}`);
    this.#lastWarning = "";
    for (const topic of [this.#topics.birth, this.#topics.command]) {
      // An account that may only publish still tells the wind.
      this.#connection?.subscribe(topic, () =>
        this.#warn(`the broker does not let us read ${topic}`),
      );
    }
    this.#tellAll();
  }

  /** `online` comes last, so that the wind retained from before an outage never counts as current. */
  #tellAll(): void {
    this.#told.clear();
    for (const [topic, entity] of discovery(
      this.#topics,
      this.context.client.endpoint,
      this.context.version,
    )) {
      this.#tell(topic, entity);
    }
    this.#tellState();
    this.#tell(this.#topics.availability, "online");
  }

  #tellState(): void {
    this.#tell(this.#topics.state, stateOf(this.context.unit));
    this.#tell(this.#topics.light, lightOf(this.context.unit));
  }

  #tell(topic: string, message: string | object): void {
    const payload = typeof message === "string" ? message : JSON.stringify(message);
    if (this.#told.get(topic) === payload) return;
    this.#told.set(topic, payload);
    this.#connection?.publish(topic, payload, RETAINED);
  }

  #receive(topic: string, payload: Buffer, isRetained: boolean): void {
    // A retained command would undo a server's Write at every reconnection.
    if (isRetained) return;
    if (topic === this.#topics.birth) {
      if (payload.toString() === "online") this.#tellAll();
      return;
    }
    const command = this.config.allowCommands
      ? readCommand(payload)
      : "the file does not set mqtt.allowCommands";
    if (typeof command === "string") return this.#refuse(command);
    this.#waiting = { ...this.#waiting, ...command };
    if (!this.#isWriting) void this.#writeAll();
  }

  async #writeAll(): Promise<void> {
    this.#isWriting = true;
    while (this.#waiting) {
      const { dimmer, ...controls } = this.#waiting;
      this.#waiting = undefined;
      const { document } = this.context.unit.settings;
      const patch = {
        ...(Object.keys(controls).length > 0 && { controls }),
        ...(dimmer !== undefined && dimmerPatch(document, dimmer)),
      };
      await this.context.change(patch, "MQTT").catch((error) => this.#refuse(messageOf(error)));
    }
    this.#isWriting = false;
  }

  /** The light's state is told again, so that the switch that was moved springs back. */
  #refuse(reason: string): void {
    this.#warn(`a command is refused: ${reason}`);
    this.#told.delete(this.#topics.light);
    this.changed();
  }

  #warn(message: string): void {
    if (message !== this.#lastWarning) this.context.log.warn(message);
    this.#lastWarning = message;
  }
}
