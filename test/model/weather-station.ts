// One wind station, served over HTTP and MQTT under any host's name. The real sources ask it.
import { Readable } from "node:stream";

const MEASURE_MS = 30_000;
export const DEAD_HOST = "dead.test";

/** A frozen station has stopped measuring, and its last reading is still served. */
export type StationFault = "unavailable" | "frozen";

export class WeatherStation {
  /** When the newest reading that the unit has been given was measured, in monotonic time. */
  newestServedMs = -Infinity;
  readonly faults = new Set<StationFault>();
  /** The running firmware cannot read it. */
  isMisread = () => false;
  /** Gets whatever a host has been sent to log in with. */
  onLogin: (host: string, login: string) => void = () => undefined;
  /** The connections to a broker that are open. */
  readonly sessions = new Set<BrokerSession>();
  #takenMs = 0;
  #cancel;

  /** @param startMs The true wall time at monotonic 0. */
  constructor(
    readonly clock,
    private readonly startMs: number,
  ) {
    this.#measureLater();
  }

  stop() {
    this.#cancel();
  }

  /** In place of `sendHttp`. Like many a small device, it sends no Date. */
  answer({ url, headers }) {
    this.onLogin(url.hostname, JSON.stringify(headers));
    const text = this.serve(url.hostname);
    const reply = { statusCode: text ? 200 : 503, headers: {} };
    return Object.assign(Readable.from([Buffer.from(text ?? "")]), reply);
  }

  serve(host: string) {
    if (host === DEAD_HOST || this.faults.has("unavailable") || this.isMisread()) return undefined;
    this.newestServedMs = this.#takenMs;
    const time = new Date(this.startMs + this.#takenMs).toISOString();
    return JSON.stringify({ speed: 3 + (Math.floor(this.#takenMs / MEASURE_MS) % 5), time });
  }

  #measureLater() {
    this.#cancel = this.clock.after(MEASURE_MS, () => {
      this.#measureLater();
      if (this.faults.has("frozen")) return;
      this.#takenMs = this.clock.monotonicMs();
      for (const session of this.sessions) session.tellWind(false);
    });
  }
}

/** In place of `MqttConnection`. */
export class BrokerSession {
  readonly topics = new Set<string>();
  readonly published = new Map<string, string>();
  readonly #host: string;
  #cancel;

  constructor(
    readonly options,
    private readonly station: WeatherStation,
  ) {
    this.#host = new URL(options.url).hostname;
  }

  start() {
    this.#cancel = this.station.clock.after(0, () => {
      this.station.onLogin(this.#host, String(this.options.password));
      this.station.sessions.add(this);
      this.options.onConnect();
    });
  }

  subscribe(topic: string) {
    this.topics.add(topic);
    this.tellWind(true);
  }

  publish(topic: string, payload: string) {
    this.published.set(topic, payload);
  }

  async close() {
    this.#cancel?.();
    this.station.sessions.delete(this);
  }

  tellWind(isRetained: boolean) {
    const text = this.topics.has("wind") && this.station.serve(this.#host);
    if (text) this.options.onMessage("wind", Buffer.from(text), isRetained);
  }
}
