import { type Clock, type Environment, messageOf } from "../../base/index.js";
import { printable } from "../log/entry.js";
import { toNumber } from "../values.js";
import { runCommand } from "./command.js";

export interface SystemdOptions {
  readonly clock: Clock;
  readonly env?: Environment;
  /** Told when a message could not be delivered. */
  readonly onError?: (message: string) => void;
}

/**
 * Tells systemd how the service stands (sd_notify(3)), and does nothing outside a notify unit.
 * Node has no Unix datagram sockets, so this runs `systemd-notify` and needs `NotifyAccess=all`.
 * Messages leave in order. The promises resolve on delivery or failure, and never reject.
 */
export class SystemdNotifier {
  readonly #options: SystemdOptions;
  readonly #env: Environment;
  /** Messages not yet sent. Only the last of each kind matters, so a flood cannot pile up. */
  readonly #waiting = new Map<string, string>();
  #sending: Promise<void> | undefined;
  #cancelPing: (() => void) | undefined;
  #stopping = false;

  constructor(options: SystemdOptions) {
    this.#options = options;
    this.#env = options.env ?? process.env;
  }

  /**
   * Start-up or a reload is over. From now on systemd's watchdog, if the unit has one, is pinged
   * for as long as the event loop turns.
   */
  ready(): Promise<void> {
    if (this.#stopping) return Promise.resolve();
    if (!this.#cancelPing) this.#planPing();
    return this.#send("READY", "1");
  }

  /** The line that `systemctl status` shows. Each call starts a process: send changes only. */
  status(text: string): Promise<void> {
    return this.#send("STATUS", printable(text.slice(0, 200)));
  }

  /** A reload has begun. Call `ready` when it is over, whether it worked or not. */
  reloading(): Promise<void> {
    return this.#send("RELOADING", "1");
  }

  /** Shutdown has begun. Ends the pings, which leaves no timer running. */
  stopping(): Promise<void> {
    this.#stopping = true;
    this.#cancelPing?.();
    return this.#send("STOPPING", "1");
  }

  #planPing(): void {
    const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID } = this.#env;
    const timeoutMs = (toNumber(WATCHDOG_USEC) ?? 0) / 1000;
    if (!NOTIFY_SOCKET || timeoutMs <= 0) return;
    if (WATCHDOG_PID && WATCHDOG_PID !== String(process.pid)) return;
    // At a third of the time-out, one lost ping does no harm.
    this.#cancelPing = this.#options.clock.after(timeoutMs / 3, () => {
      this.#planPing();
      void this.#send("WATCHDOG", "1");
    });
  }

  #send(name: string, value: string): Promise<void> {
    if (!this.#env.NOTIFY_SOCKET) return Promise.resolve();
    this.#waiting.delete(name);
    this.#waiting.set(name, value);
    return (this.#sending ??= this.#drain());
  }

  async #drain(): Promise<void> {
    const env = { NOTIFY_SOCKET: this.#env.NOTIFY_SOCKET, PATH: this.#env.PATH };
    for (const [name, value] of this.#waiting) {
      this.#waiting.delete(name);
      try {
        await runCommand(["systemd-notify", `${name}=${value}`], { env, timeoutMs: 10_000 });
      } catch (error) {
        this.#options.onError?.(`cannot notify systemd: ${messageOf(error)}`);
      }
    }
    this.#sending = undefined;
  }
}
