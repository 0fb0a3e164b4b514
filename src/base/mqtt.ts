import type { Socket } from "node:net";
import { unescape } from "node:querystring";
import type { MqttClient } from "mqtt";
import type { Cancel, Random, Timers } from "./clock.js";
import { errnoOf, ignore, messageOf } from "./errors.js";
import { connectOptions, hostOf } from "./http-exchange.js";
import { within } from "./serial.js";
import { omitUndefined } from "./values.js";

interface MqttDelivery {
  readonly retain?: boolean;
  readonly qos?: 0 | 1;
}

export interface MqttOptions {
  /** `mqtt://host:1883` or `mqtts://host:8883`. A login in it serves where `user` is absent. */
  readonly url: string;
  readonly user?: string;
  readonly password?: string;
  /** In place of the system's authorities. */
  readonly ca?: Buffer;
  /** Default: a random one. A broker drops the older of two clients with one ID. */
  readonly clientId?: string;
  readonly will?: MqttDelivery & { readonly topic: string; readonly payload: string };
  /** For the broker to accept a connection. Default: 20 s. */
  readonly timeoutMs?: number;
  readonly clock: Timers;
  readonly random: Random;
  /** At every connection. Each starts a clean session, so subscribe here. */
  onConnect(): void;
  onMessage?(topic: string, payload: Buffer, isRetained: boolean): void;
  /** At every failed attempt and lost connection. The reason is fit for the log. */
  onDown(reason: string): void;
}

interface BrokerSession {
  client?: MqttClient;
  socket?: Socket;
  connectedMs?: number;
}

const MAX_PACKET_BYTES = 256 * 1024;
const MAX_UNSENT_BYTES = 256 * 1024;
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 60_000;
const CLOSE_MS = 2000;
/** CONNACK's codes for a bad login and for a client without rights (MQTT 3.1.1, 3.2.2.3). */
const LOGIN_REFUSALS: readonly unknown[] = [4, 5];

/** A connection to a broker that mends itself. No method throws, and MQTT.js loads at `start`. */
export class MqttConnection {
  readonly #options: MqttOptions;
  /** The attempt or connection in hand. Events of any other are stale. */
  #session: BrokerSession | undefined;
  #retryMs = FIRST_RETRY_MS;
  /** The time-out during an attempt, and otherwise the wait for the next. */
  #cancelTimer: Cancel | undefined;

  constructor(options: MqttOptions) {
    this.#options = options;
  }

  start(): void {
    if (this.#session) return;
    const { clock, timeoutMs = 20_000 } = this.#options;
    const session = {};
    this.#session = session;
    this.#cancelTimer?.();
    this.#cancelTimer = clock.after(timeoutMs, () =>
      this.#lose(session, `has not answered within ${timeoutMs / 1000} s`),
    );
    this.#connect(session, timeoutMs).catch((error) => this.#lose(session, faultOf(error)));
  }

  /** Nothing is queued: while the broker is away or does not read, a message is dropped. */
  publish(topic: string, payload: string, { retain = false, qos = 0 }: MqttDelivery = {}): void {
    const { client, socket } = this.#session ?? {};
    if (!client?.connected || (socket?.writableLength ?? 0) > MAX_UNSENT_BYTES) return;
    client.publish(topic, payload, { retain, qos }, ignore);
  }

  /** Without `onRefusal`, a refusal ends the connection, and so is reported and tried again. */
  subscribe(topic: string, onRefusal?: () => void): void {
    const session = this.#session;
    if (!session?.client?.connected) return;
    session.client.subscribe(topic, (error) => {
      // MQTT.js also gives an error here when the connection ends first.
      if (!error || this.#session !== session || !session.client?.connected) return;
      if (onRefusal) onRefusal();
      else this.#lose(session, `refuses a subscription to ${topic}`);
    });
  }

  /** Sends what is waiting and says goodbye, so the will is not published. It takes 2 s at most. */
  async close(): Promise<void> {
    const { client, socket } = this.#session ?? {};
    this.#session = undefined;
    this.#cancelTimer?.();
    if (client?.connected) {
      await within(this.#options.clock, CLOSE_MS, "goodbye", client.endAsync()).catch(ignore);
    }
    client?.end(true);
    socket?.destroy();
  }

  async #connect(session: BrokerSession, timeoutMs: number): Promise<void> {
    const { clock, random, ca, will, user, password } = this.#options;
    const url = new URL(this.#options.url);
    const [mqtt, dial] = await Promise.all([import("mqtt"), dialler(url, timeoutMs, ca)]);
    if (this.#session !== session) return;
    const socket = (session.socket = dial());
    const lose = (fault: string): void => this.#lose(session, fault);
    socket.on("error", (error) => lose(faultOf(error)));
    const client = new mqtt.MqttClient(
      () => socket,
      omitUndefined({
        clientId: this.#options.clientId ?? `windstrip${Math.floor(random() * 2 ** 32)}`,
        username: user ?? (unescape(url.username) || undefined),
        password: password ?? (unescape(url.password) || undefined),
        will: will && { ...will, payload: Buffer.from(will.payload) },
        // Both are done here, on the clock that was passed in.
        reconnectPeriod: 0,
        connectTimeout: 2 ** 31 - 1,
        // The cache is a buffer for each of 65,536 numbers.
        writeCache: false,
      }),
    );
    session.client = client;
    // MQTT 3.1.1 has no way to tell a broker our limit, and the parser would hold 256 MiB.
    let unparsedBytes = 0;
    socket.on("data", (chunk: Buffer) => {
      unparsedBytes += chunk.length;
      if (unparsedBytes > MAX_PACKET_BYTES)
        lose(`sent over ${MAX_PACKET_BYTES / 1024} KiB at once`);
    });
    client.on("packetreceive", () => (unparsedBytes = 0));
    client.on("error", (error) => lose(faultOf(error)));
    client.on("close", () => lose("has closed the connection"));
    client.on("connect", () => {
      if (this.#session !== session) return;
      this.#cancelTimer?.();
      session.connectedMs = clock.monotonicMs();
      this.#options.onConnect();
    });
    client.on("message", (topic, payload, { retain }) => {
      if (this.#session === session) this.#options.onMessage?.(topic, payload, retain);
    });
  }

  #lose(session: BrokerSession, fault: string): void {
    if (this.#session !== session) return;
    const { clock, random, url } = this.#options;
    const { client, socket, connectedMs = Infinity } = this.#session;
    this.#session = undefined;
    this.#cancelTimer?.();
    client?.end(true);
    socket?.destroy();
    // Only a connection that has lasted counts as mended, or one that always breaks would spin.
    if (clock.monotonicMs() - connectedMs > LAST_RETRY_MS) this.#retryMs = FIRST_RETRY_MS;
    this.#cancelTimer = clock.after(this.#retryMs * (1 - random() / 10), () => this.start());
    this.#retryMs = Math.min(LAST_RETRY_MS, 2 * this.#retryMs);
    const host = URL.canParse(url) ? new URL(url).host : "with a malformed URL";
    this.#options.onDown(`the broker ${host} ${fault}`);
  }
}

async function dialler(url: URL, timeoutMs: number, ca?: Buffer): Promise<() => Socket> {
  const isSecure = url.protocol === "mqtts:";
  const host = hostOf(url);
  const place = { host, port: Number(url.port || (isSecure ? 8883 : 1883)) };
  const options = { ...place, ...connectOptions(timeoutMs) };
  const net = await import("node:net");
  if (!isSecure) return () => net.connect(options);
  const tls = await import("node:tls");
  return () => tls.connect({ ...options, ca, servername: net.isIP(host) ? undefined : host });
}

function faultOf(error: unknown): string {
  const code: unknown = errnoOf(error);
  if (LOGIN_REFUSALS.includes(code)) return "refuses the login: check the user and password";
  return `gives no connection (${typeof code === "string" ? code : messageOf(error)})`;
}
