import { networkInterfaces } from "node:os";
import { type Clock, omitUndefined, messageOf } from "../../base/index.js";
import type { LinkFacts, ModemSource } from "./facts.js";
import { type ListInterfaces, readLinuxLink } from "./linux.js";
import type { LinkSettings } from "./settings.js";

/** A burst of Reads shares one look at the kernel. */
const KERNEL_CACHE_MS = 1000;
/** A modem's facts outlast one failed refresh, but not two. */
const STALE_AFTER_INTERVALS = 2.5;

export interface LinkMonitorOptions {
  readonly clock: Clock;
  /** Default: `{ source: "linux" }`. */
  readonly settings?: LinkSettings;
  /** Called after a refresh that found other facts than the one before, counters included. */
  readonly onChange?: (facts: LinkFacts) => void;
  /** Told why the modem gives no facts, once until the cause changes. */
  readonly onError?: (message: string) => void;
  /** The pause between refreshes. Default: 60 seconds. */
  readonly intervalMs?: number;
  /** For tests: where `proc` and `sys` are, the interfaces' addresses, and the mmcli program. */
  readonly root?: string;
  readonly listInterfaces?: ListInterfaces;
  readonly mmcli?: string;
}

/** Keeps the facts about the link at hand. A modem is only ever asked in the background. */
export class LinkMonitor {
  readonly #options: LinkMonitorOptions;
  readonly #settings: LinkSettings;
  readonly #intervalMs: number;
  #source: ModemSource | undefined;
  #modem: { readonly facts: LinkFacts; readonly at: number } | undefined;
  #cached: { readonly facts: LinkFacts; readonly until: number } | undefined;
  #announced = "{}";
  #lastError: string | undefined;
  #running: AbortController | undefined;
  #cancelTimer: (() => void) | undefined;
  #refreshing: Promise<void> | undefined;

  constructor(options: LinkMonitorOptions) {
    this.#options = options;
    this.#settings = options.settings ?? { source: "linux" };
    this.#intervalMs = options.intervalMs ?? 60_000;
  }

  /** Begins the refreshes, the first at once, without waiting for it. */
  start(): void {
    if (this.#running) return;
    this.#running = new AbortController();
    void this.refresh();
  }

  /** Ends the refreshes, also one under way. No callback follows. */
  stop(): void {
    this.#running?.abort();
    this.#cancelTimer?.();
    this.#running = this.#refreshing = undefined;
  }

  /** The kernel's facts, at most a second old, with the modem's unless they are stale. */
  current(): LinkFacts {
    const now = this.#options.clock.monotonicMs();
    if (!this.#cached || now >= this.#cached.until) {
      this.#cached = { facts: this.#gather(now), until: now + KERNEL_CACHE_MS };
    }
    return this.#cached.facts;
  }

  /** Refreshes now if started, or joins the refresh under way. A failure goes to `onError`. */
  refresh(): Promise<void> {
    if (!this.#running) return Promise.resolve();
    return (this.#refreshing ??= this.#refresh(this.#running.signal));
  }

  async #refresh(signal: AbortSignal): Promise<void> {
    const { clock, onChange, onError } = this.#options;
    this.#cancelTimer?.();
    let fault: string | undefined;
    try {
      this.#source ??= await this.#loadSource();
      const facts = await this.#source?.(signal);
      if (facts) this.#modem = { facts, at: clock.monotonicMs() };
    } catch (error) {
      fault = `no facts from the modem: ${messageOf(error)}`;
    }
    if (signal.aborted) return;
    this.#refreshing = this.#cached = undefined;
    this.#cancelTimer = clock.after(this.#intervalMs, () => void this.refresh());

    if (fault !== undefined && fault !== this.#lastError) onError?.(fault);
    this.#lastError = fault;
    if (!onChange) return;
    const facts = this.current();
    const before = this.#announced;
    this.#announced = JSON.stringify(facts);
    if (this.#announced !== before) onChange(facts);
  }

  async #loadSource(): Promise<ModemSource | undefined> {
    const settings = this.#settings;
    switch (settings.source) {
      case "linux":
        return undefined;
      case "modemmanager": {
        const { modemManagerSource } = await import("./modem-manager.js");
        return modemManagerSource(settings.modem, this.#options.clock, this.#options.mmcli);
      }
      case "yoctohub":
        return (await import("./yoctohub.js")).yoctoHubSource(settings);
    }
  }

  #gather(now: number): LinkFacts {
    const { root = "/", listInterfaces = networkInterfaces } = this.#options;
    if (this.#settings.source === "linux") {
      return readLinuxLink(root, listInterfaces, this.#settings.interface);
    }
    const fresh = this.#modem && now - this.#modem.at <= this.#intervalMs * STALE_AFTER_INTERVALS;
    const modem = (fresh && this.#modem?.facts) || {};
    const kernel = readLinuxLink(root, listInterfaces, modem.interfaceName);
    const others = kernel.availableBearers?.filter((kind) => !modem.bearer || kind !== "cellular");
    const available = [...(modem.bearer ? [modem.bearer] : []), ...(others ?? [])];
    // The kernel's bearer, signal and counters count only if they are the modem's own interface's.
    // Otherwise a Wi-Fi signal would pass for the modem's, and LAN traffic for the SIM's.
    const own = modem.interfaceName !== undefined || kernel.bearer === "cellular";
    const { interfaceName, addresses, routers, sentBytes, receivedBytes } = kernel;
    return omitUndefined({
      ...(own ? kernel : { interfaceName, addresses, routers }),
      ...modem,
      // ModemManager updates its counters only now and then.
      ...(own && omitUndefined({ sentBytes, receivedBytes })),
      availableBearers: available.length > 0 ? available : undefined,
    });
  }
}
