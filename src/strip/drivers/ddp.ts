import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIP } from "node:net";
import { errnoOf, sendHttp, within, type Cancel } from "../../base/index.js";
import type { Driver, Frame } from "../driver.js";
import { DriverError, summaryOf, type Platform } from "./platform.js";
import type { DdpSettings } from "./settings.js";

const VERSION_1 = 0x40;
/** Marks a frame's last packet, at which the controller shows it. */
const PUSH = 0x01;
const RGB_8_BITS = 0x0b;
const DISPLAY = 1;
const HEADER_BYTES = 10;
const MAX_DATA_BYTES = 1440;
const LAST_SEQUENCE = 15;

const LOOKUP_PATIENCE_MS = 10_000;
const PROBE_MS = 10_000;
const PROBE_PATIENCE_MS = 3000;
/** One lost request on Wi-Fi is no fault. */
const MISSES_WHEN_GONE = 2;
/** Hosts send an ICMP refusal about once a second at most. */
const REFUSAL_STANDS_MS = 4000;
/** Long enough for the refusal of a first frame to come back over a local network. */
const FIRST_ECHO_MS = 100;
/** A controller that has been gone for this long may have another address by now. */
const LOOK_UP_AGAIN_MS = 60_000;

/**
 * A WLED controller, or another receiver of the Distributed Display Protocol. DDP acknowledges
 * nothing, so absence shows only in ICMP errors and in the silence of WLED's web server.
 */
export class DdpDriver implements Driver {
  /** WLED returns to its own effect after 2.5 s without data. */
  readonly repaintMs = 1000;
  readonly #settings: Required<DdpSettings>;
  readonly #platform: Platform;
  #socket: Socket | undefined;
  #openedMs = 0;
  #sequence = 0;
  #refusedMs = -Infinity;
  #misses = 0;
  #webServer: "unknown" | "seen" | "none" = "unknown";
  #firstProbe: Promise<void> | undefined;
  #cancelProbe: Cancel | undefined;

  constructor({ host, port = 4048, httpPort = 80 }: DdpSettings, platform: Platform) {
    this.#settings = { driver: "ddp", host: host.replace(/^\[(.*)\]$/, "$1"), port, httpPort };
    this.#platform = platform;
  }

  get trouble(): DriverError | undefined {
    const { host, port } = this.#settings;
    const remedy = 'check its power and network, and "host" and "port"';
    const isRefused = this.#platform.clock.monotonicMs() - this.#refusedMs < REFUSAL_STANDS_MS;
    if (!isRefused && this.#misses < MISSES_WHEN_GONE) return undefined;
    const fault = `the LED controller at ${host} port ${port} does not answer`;
    return new DriverError("device", `${fault}: ${remedy}`);
  }

  async open(): Promise<void> {
    const { host, port } = this.#settings;
    const { clock } = this.#platform;
    let socket: Socket | undefined;
    try {
      const found = await within(clock, LOOKUP_PATIENCE_MS, "the look-up", addressOf(host));
      socket = createSocket(isIP(found) === 6 ? "udp6" : "udp4");
      socket.on("error", () => (this.#refusedMs = clock.monotonicMs()));
      // Only a connected socket hears of ICMP errors.
      socket.connect(port, found);
      await once(socket, "connect");
      this.#socket = socket;
      this.#openedMs = clock.monotonicMs();
      if (this.#settings.httpPort !== 0) this.#firstProbe = this.#probe(socket, found);
    } catch (error) {
      socket?.close();
      const fault = `the LED controller ${host} cannot be reached (${errnoOf(error) ?? summaryOf(error)})`;
      throw new DriverError("device", `${fault}: check "host" and the network`, error);
    }
    this.#sequence = 0;
  }

  async write(frame: Frame): Promise<void> {
    const socket = this.#socket;
    if (!socket) throw new Error("it is not open");
    const { clock } = this.#platform;
    const isFirst = this.#sequence === 0;
    for (const packet of this.#packetsOf(frame)) {
      // An earlier packet's refusal may fail a send, which then has sent nothing.
      if (!(await this.#send(socket, packet))) await this.#send(socket, packet);
    }
    if (isFirst) {
      // So that a controller that was never there is not taken to work for a moment.
      const echo = new Promise<void>((resolve) => clock.after(FIRST_ECHO_MS, resolve));
      await Promise.all([echo, this.#firstProbe]);
    }
    const { trouble } = this;
    const isStale = clock.monotonicMs() - this.#openedMs > LOOK_UP_AGAIN_MS;
    if (trouble && isStale && !isIP(this.#settings.host)) throw trouble;
  }

  close(): void {
    this.#cancelProbe?.();
    this.#socket?.close();
    this.#socket = undefined;
  }

  #packetsOf(frame: Frame): Buffer[] {
    const data = Buffer.alloc(frame.length * 3);
    frame.forEach((rgb, led) => data.writeUIntBE(rgb, led * 3, 3));
    const packets: Buffer[] = [];
    for (let offset = 0; offset < data.length; offset += MAX_DATA_BYTES) {
      const part = data.subarray(offset, offset + MAX_DATA_BYTES);
      const isLast = offset + part.length === data.length;
      this.#sequence = (this.#sequence % LAST_SEQUENCE) + 1;
      const header = Buffer.alloc(HEADER_BYTES);
      header.set([isLast ? VERSION_1 | PUSH : VERSION_1, this.#sequence, RGB_8_BITS, DISPLAY]);
      header.writeUInt32BE(offset, 4);
      header.writeUInt16BE(part.length, 8);
      packets.push(Buffer.concat([header, part]));
    }
    return packets;
  }

  #send(socket: Socket, packet: Buffer): Promise<boolean> {
    return new Promise((resolve) =>
      socket.send(packet, (error) => {
        if (error) this.#refusedMs = this.#platform.clock.monotonicMs();
        resolve(!error);
      }),
    );
  }

  async #askWebServer(address: string): Promise<"answered" | "refused" | "silent"> {
    const host = isIP(address) === 6 ? `[${address}]` : address;
    const aborter = new AbortController();
    const cancelTimeout = this.#platform.clock.after(PROBE_PATIENCE_MS, () => aborter.abort());
    this.#cancelProbe = () => aborter.abort();
    try {
      const response = await sendHttp({
        url: new URL(`http://${host}:${this.#settings.httpPort}/json/info`),
        signal: aborter.signal,
        timeoutMs: PROBE_PATIENCE_MS,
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

  /** Asks WLED's web server now, and again for as long as this socket is in use. */
  async #probe(socket: Socket, address: string): Promise<void> {
    const { clock } = this.#platform;
    const outcome = await this.#askWebServer(address);
    if (socket !== this.#socket) return;
    const wasKnown = this.#webServer !== "unknown";
    if (outcome === "answered") this.#webServer = "seen";
    // A host that refuses is there. If it has never answered, it is a receiver other than WLED.
    else if (outcome === "refused" && !wasKnown) this.#webServer = "none";
    const isThere = outcome === "answered" || (outcome === "refused" && this.#webServer === "none");
    this.#misses = isThere ? 0 : this.#misses + (wasKnown ? 1 : MISSES_WHEN_GONE);
    this.#cancelProbe = clock.after(PROBE_MS, () => void this.#probe(socket, address));
  }
}

/** IPv4 first, since WLED listens on nothing else. */
async function addressOf(host: string): Promise<string> {
  if (isIP(host)) return host;
  const { lookup } = await import("node:dns/promises");
  const found = await lookup(host, { all: true });
  return (found.find(({ family }) => family === 4) ?? found[0])?.address ?? host;
}
