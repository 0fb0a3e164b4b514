import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { isIP } from "node:net";
import { errnoOf, ignore, within } from "../../base/index.js";
import type { Driver, Frame } from "../driver.js";
import { DriverError, summaryOf, type Platform } from "./platform.js";
import type { DdpSettings } from "./settings.js";
import type { WledProbe } from "./wled-probe.js";

const VERSION_1 = 0x40;
/** Marks a frame's last packet, at which the controller shows it. */
const PUSH = 0x01;
const RGB_8_BITS = 0x0b;
const DISPLAY = 1;
const HEADER_BYTES = 10;
const MAX_DATA_BYTES = 1440;
const LAST_SEQUENCE = 15;

const LOOKUP_TIMEOUT_MS = 10_000;
/** Hosts send an ICMP refusal about once a second at most. */
const REFUSAL_STANDS_MS = 4000;
/** Long enough for the refusal of a first frame to come back over a local network. */
const FIRST_ECHO_MS = 100;
const RECONNECT_MS = 60_000;

interface DdpConnection {
  readonly socket: Socket;
  readonly address: string;
}

/**
 * A WLED controller, or another receiver of the Distributed Display Protocol. DDP acknowledges
 * nothing, so absence shows only in ICMP errors and in the silence of WLED's web server.
 */
export class DdpDriver implements Driver {
  /** WLED returns to its own effect after 2.5 s without data. */
  readonly repaintMs = 1000;
  readonly #settings: Required<DdpSettings>;
  readonly #clock: Platform["clock"];
  #link: DdpConnection | undefined;
  #connectedMs = 0;
  #pixels = 0;
  #sequence = 0;
  #refusedMs = -Infinity;
  #probe: WledProbe | undefined;

  constructor({ host, port = 4048, httpPort = 80 }: DdpSettings, { clock }: Platform) {
    this.#settings = { driver: "ddp", host: host.replace(/^\[(.*)\]$/, "$1"), port, httpPort };
    this.#clock = clock;
  }

  get trouble(): DriverError | undefined {
    const { host, port, httpPort } = this.#settings;
    const isRefused = this.#clock.monotonicMs() - this.#refusedMs < REFUSAL_STANDS_MS;
    if (!isRefused && !this.#probe?.isGone) return undefined;
    const fault = `the LED controller at ${host} port ${port} does not answer`;
    const web = httpPort === 0 ? "" : '; if it has no web server, set "httpPort" to 0';
    const remedy = `check its power and network, and "host" and "port"${web}`;
    return new DriverError("device", `${fault}: ${remedy}`);
  }

  /** WLED drops the colours of LEDs that it does not have, and those are the strongest winds'. */
  get warning(): DriverError | undefined {
    const count = this.#probe?.ledCount;
    if (count === undefined || count >= this.#pixels) return undefined;
    const fault = `the LED controller at ${this.#settings.host} has ${count} LEDs, not ${this.#pixels}`;
    const remedy = `lower "pixels", or raise the length in WLED's LED Preferences`;
    return new DriverError("settings", `${fault}: ${remedy}`);
  }

  async open(pixels: number): Promise<void> {
    const { host, httpPort } = this.#settings;
    this.#pixels = pixels;
    if (httpPort !== 0) {
      const { WledProbe } = await import("./wled-probe.js");
      this.#probe = new WledProbe(() => this.#link?.address ?? host, httpPort, this.#clock);
    }
    this.#link = await this.#connect();
    this.#sequence = 0;
  }

  async write(frame: Frame): Promise<void> {
    const isFirst = this.#sequence === 0;
    for (const packet of this.#packetsOf(frame)) {
      // An earlier packet's refusal may fail a send, which then has sent nothing.
      if (!(await this.#send(packet))) await this.#send(packet);
    }
    if (isFirst) {
      // So that a controller that was never there is not taken to work for a moment.
      const echo = new Promise<void>((resolve) => this.#clock.after(FIRST_ECHO_MS, resolve));
      await Promise.all([echo, this.#probe?.watch()]);
    }
    const isStale = this.#clock.monotonicMs() - this.#connectedMs > RECONNECT_MS;
    if (isStale && this.trouble) this.#reconnect().catch(ignore);
  }

  close(): void {
    this.#probe?.stop();
    this.#link?.socket.close();
    this.#link = undefined;
  }

  async #connect(): Promise<DdpConnection> {
    const { host, port } = this.#settings;
    this.#connectedMs = this.#clock.monotonicMs();
    let socket: Socket | undefined;
    try {
      const address = await within(this.#clock, LOOKUP_TIMEOUT_MS, "the look-up", addressOf(host));
      socket = createSocket(isIP(address) === 6 ? "udp6" : "udp4");
      socket.on("error", () => (this.#refusedMs = this.#clock.monotonicMs()));
      // Only a connected socket hears of ICMP errors.
      socket.connect(port, address);
      await once(socket, "connect");
      return { socket, address };
    } catch (error) {
      socket?.close();
      const fault = `the LED controller ${host} cannot be reached (${errnoOf(error) ?? summaryOf(error)})`;
      throw new DriverError("device", `${fault}: check "host" and the network`, error);
    }
  }

  /** A connected socket keeps both addresses, and DHCP may have changed either. Frames go on. */
  async #reconnect(): Promise<void> {
    const old = this.#link;
    const fresh = await this.#connect();
    if (!old || this.#link !== old) return void fresh.socket.close();
    this.#link = fresh;
    old.socket.close();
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

  #send(packet: Buffer): Promise<boolean> {
    return new Promise((resolve) => {
      if (!this.#link) throw new Error("it is not open");
      this.#link.socket.send(packet, (error) => {
        if (error) this.#refusedMs = this.#clock.monotonicMs();
        resolve(!error);
      });
    });
  }
}

/** IPv4 first, since WLED listens on nothing else. */
async function addressOf(host: string): Promise<string> {
  if (isIP(host)) return host;
  const { lookup } = await import("node:dns/promises");
  const found = await lookup(host, { all: true });
  return (found.find(({ family }) => family === 4) ?? found[0])?.address ?? host;
}
