import { isIP } from "node:net";
import { errnoOf, sendHttp, type Cancel, type Timers } from "../../base/index.js";

const INTERVAL_MS = 10_000;
const TIMEOUT_MS = 3000;
/** One lost request on Wi-Fi is no fault. */
const MISSES_WHEN_GONE = 2;

/** Tells from WLED's web server whether the controller is there. */
export class WledProbe {
  #misses = 0;
  #webServer: "unknown" | "seen" | "none" = "unknown";
  #isStopped = false;
  #cancel: Cancel | undefined;

  constructor(
    private readonly address: () => string,
    private readonly port: number,
    private readonly clock: Timers,
  ) {}

  get isGone(): boolean {
    return this.#misses >= MISSES_WHEN_GONE;
  }

  /** Asks now, and again until `stop`. It resolves with the first outcome. */
  async watch(): Promise<void> {
    const outcome = await this.#ask();
    if (this.#isStopped) return;
    const wasKnown = this.#webServer !== "unknown";
    if (outcome === "answered") this.#webServer = "seen";
    // A host that refuses is there. If it has never answered, it is a receiver other than WLED.
    else if (outcome === "refused" && !wasKnown) this.#webServer = "none";
    const isThere = outcome === "answered" || (outcome === "refused" && this.#webServer === "none");
    this.#misses = isThere ? 0 : this.#misses + (wasKnown ? 1 : MISSES_WHEN_GONE);
    this.#cancel = this.clock.after(INTERVAL_MS, () => void this.watch());
  }

  stop(): void {
    this.#isStopped = true;
    this.#cancel?.();
  }

  async #ask(): Promise<"answered" | "refused" | "silent"> {
    const address = this.address();
    const host = isIP(address) === 6 ? `[${address}]` : address;
    const aborter = new AbortController();
    const cancelTimeout = this.clock.after(TIMEOUT_MS, () => aborter.abort());
    this.#cancel = () => aborter.abort();
    try {
      const response = await sendHttp({
        url: new URL(`http://${host}:${this.port}/json/info`),
        signal: aborter.signal,
        timeoutMs: TIMEOUT_MS,
        lenient: true,
        // A proxy would answer in the controller's place.
        environment: {},
      });
      response.destroy();
      return "answered";
    } catch (error) {
      return errnoOf(error) === "ECONNREFUSED" ? "refused" : "silent";
    } finally {
      cancelTimeout();
    }
  }
}
