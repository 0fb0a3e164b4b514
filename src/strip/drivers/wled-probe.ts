import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import {
  errnoOf,
  isRecord,
  parseJson,
  sendHttp,
  type Cancel,
  type Timers,
} from "../../base/index.js";

const INTERVAL_MS = 10_000;
const TIMEOUT_MS = 3000;
/** One lost request on Wi-Fi is no fault. */
const MISSES_WHEN_GONE = 2;
/** WLED's reply has one or two kilobytes. */
const MAX_INFO_BYTES = 64 * 1024;

/** Tells from WLED's web server whether the controller is there, and how many LEDs it has. */
export class WledProbe {
  /** As last stated. A busy WLED answers 503, which says nothing new. */
  ledCount: number | undefined;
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
      this.ledCount = (await ledCountIn(response)) ?? this.ledCount;
      return "answered";
    } catch (error) {
      return errnoOf(error) === "ECONNREFUSED" ? "refused" : "silent";
    } finally {
      cancelTimeout();
    }
  }
}

async function ledCountIn(response: IncomingMessage): Promise<number | undefined> {
  let body = "";
  try {
    for await (const text of response.setEncoding("latin1") as AsyncIterable<string>) {
      body += text;
      if (body.length > MAX_INFO_BYTES) return undefined;
    }
  } catch {
    // A reply that breaks off still shows that the controller is there.
  }
  const info = response.statusCode === 200 ? parseJson(body) : undefined;
  const count = isRecord(info) && isRecord(info.leds) ? info.leds.count : undefined;
  return typeof count === "number" && Number.isInteger(count) && count >= 0 ? count : undefined;
}
