import { Alarm } from "../../base/index.js";
import { FirmwareUpdate } from "../../../generated/firmware-update.js";
import type { Client } from "../client.js";
import type { ClientEvents } from "../events.js";

type Announced = "state" | "updateResult";

function keyOf({ shortServerId, paths }: ClientEvents["notified"]): string {
  return `${shortServerId} ${paths.join(" ")}`;
}

function covers(paths: readonly string[], resource: Announced): boolean {
  const target = `/${FirmwareUpdate.id}/0/${FirmwareUpdate.resources[resource].id}/`;
  return paths.some((path) => path === "/" || target.startsWith(`${path}/`));
}

/**
 * The observers of State and Update Result. A notification carries the value at the time it leaves,
 * so a short-lived state has to be held until they have heard of it.
 */
export class StateObservers {
  readonly #observers = new Map<string, { paths: readonly string[]; count: number }>();
  readonly #unnotified = new Set<string>();
  readonly #alarm: Alarm;
  #changedMs = 0;

  constructor(private readonly client: Client) {
    this.#alarm = new Alarm(client.clock);
  }

  listen(): void {
    const { client } = this;
    client.on("notified", (event) => this.#notified(keyOf(event)));
    client.on("observation", (event) => {
      const { paths, active } = event;
      if (!covers(paths, "state") && !covers(paths, "updateResult")) return;
      const key = keyOf(event);
      const count = (this.#observers.get(key)?.count ?? 0) + (active ? 1 : -1);
      if (count > 0) return void this.#observers.set(key, { paths, count });
      this.#observers.delete(key);
      this.#notified(key);
    });
  }

  changed(resource: Announced): void {
    this.#changedMs = this.client.clock.monotonicMs();
    for (const [key, { paths }] of this.#observers) {
      if (covers(paths, resource)) this.#unnotified.add(key);
    }
  }

  /** Waits for the last change to be notified. An outage or an attribute may prevent that. */
  async untilNotified(withinMs: number, signal: AbortSignal): Promise<void> {
    const { clock } = this.client;
    const remainingMs = this.#changedMs + withinMs - clock.monotonicMs();
    if (this.#unnotified.size > 0 && remainingMs > 0) await this.#alarm.wait(remainingMs, signal);
    this.#unnotified.clear();
  }

  #notified(key: string): void {
    this.#unnotified.delete(key);
    if (this.#unnotified.size === 0) this.#alarm.ring();
  }
}
