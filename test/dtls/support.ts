import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { randomBytes } from "node:crypto";
import { beforeAll, expect, onTestFinished, vi } from "vitest";
import { systemClock } from "../../src/base/index.js";
import { ensureModule } from "../../scripts/mbedtls/index.js";
import { DtlsTransport, type DtlsSettings } from "../../src/dtls/index.js";

/** Lets the tests of a file use DtlsTransport from source. */
export function needsDtlsModule() {
  beforeAll(async () => void (await ensureModule()), 600_000);
}

export const until = (check: () => unknown) => vi.waitFor(check, { timeout: 30_000, interval: 5 });

export const identity = "pier-7";
export const secret = "correct-horse-battery";
export const psk =
  (key = secret, name = identity) =>
  () =>
    ({ mode: "psk", identity: Buffer.from(name), key: Buffer.from(key) }) as const;

/** The inner transport: UDP to a loopback port, or to nowhere. Tests see and steer its traffic. */
export class Wire {
  sent: Buffer[] = [];
  received: Buffer[] = [];
  drop: (datagram: Buffer, direction: "up" | "down") => boolean = () => false;
  listener;
  open = false;
  #socket: Socket | undefined;

  constructor(public port?: number) {}

  async connect(listener) {
    this.listener = listener;
    this.open = true;
    await this.rebind();
    return { resumed: false, connectionId: false };
  }

  /** Takes a new source port, as a NAT may. */
  async rebind() {
    this.#closeSocket();
    if (this.port === undefined) return;
    const socket = (this.#socket = createSocket("udp4"));
    socket.on("message", (datagram) => {
      if (socket !== this.#socket || this.drop(datagram, "down")) return;
      this.received.push(datagram);
      this.listener.receive(datagram);
    });
    socket.bind(0, "127.0.0.1");
    await once(socket, "listening");
  }

  send(bytes: Uint8Array) {
    const datagram = Buffer.from(bytes);
    this.sent.push(datagram);
    if (!this.drop(datagram, "up")) this.#socket?.send(datagram, this.port, "127.0.0.1");
  }

  close() {
    this.open = false;
    this.#closeSocket();
  }

  #closeSocket() {
    const socket = this.#socket;
    this.#socket = undefined;
    // Lets what was just sent leave first.
    setImmediate(() => socket?.close());
  }
}

/** A transport with a listener that keeps what it hears. The caller closes it. */
export function makeClient(
  port: number | undefined,
  credentials,
  settings: Partial<DtlsSettings> = {},
  wire = new Wire(port),
) {
  const heard: Buffer[] = [];
  const losses: Error[] = [];
  const transport = new DtlsTransport(wire, {
    credentials: async () => credentials(),
    serverName: "localhost",
    connectionId: true,
    clock: systemClock,
    ...settings,
  });
  const connect = () =>
    transport.connect({
      receive: (datagram) => heard.push(Buffer.from(datagram)),
      lost: (cause) => losses.push(cause),
    });

  /** Sends a CoAP message under a new ID until it is answered. */
  async function exchange(code: number, rest = Buffer.alloc(0)) {
    const id = randomBytes(2);
    const send = () => transport.send(Buffer.concat([Buffer.of(0x40, code), id, rest]));
    const answer = () => heard.find((message) => id.equals(message.subarray(2, 4)));
    const timer = setInterval(send, 1000);
    send();
    try {
      await until(() => expect(answer()).toBeDefined());
    } finally {
      clearInterval(timer);
    }
    return answer();
  }

  return {
    wire,
    transport,
    heard,
    losses,
    connect,
    exchange,
    refusal: () =>
      connect().then(
        () => expect.unreachable("connected"),
        (error) => error,
      ),
    /** GET /, which libcoap answers with 2.05. */
    get: async () => expect((await exchange(1))[1]).toBe(0x45),
    /** An empty confirmable message, which is answered with a reset. */
    ping: async () => expect((await exchange(0))[0]).toBe(0x70),
  };
}

export function client(...args: Parameters<typeof makeClient>) {
  const made = makeClient(...args);
  onTestFinished(() => made.transport.close());
  return made;
}

export function record(type: number, epoch: number, sequence: number, body: Uint8Array) {
  const header = Buffer.from([type, 0xfe, 0xfd, 0, epoch, 0, 0, 0, 0, 0, 0, 0, 0]);
  header.writeUIntBE(sequence, 5, 6);
  header.writeUInt16BE(body.length, 11);
  return Buffer.concat([header, body]);
}

/** The records of a datagram that has no Connection ID. */
export function records(datagram: Buffer) {
  const found = [];
  for (let at = 0; at + 13 <= datagram.length; at += 13 + datagram.readUInt16BE(at + 11)) {
    const body = datagram.subarray(at + 13, at + 13 + datagram.readUInt16BE(at + 11));
    found.push({ type: datagram[at], epoch: datagram.readUInt16BE(at + 3), body });
  }
  return found;
}

export const holdsFinished = (datagram: Buffer) => records(datagram).some(({ epoch }) => epoch > 0);

export function parseClientHello(datagram: Buffer) {
  let at = 13 + 12 + 2 + 32;
  const vector = (lengthBytes: number) => {
    const start = at + lengthBytes;
    at = start + datagram.readUIntBE(at, lengthBytes);
    return datagram.subarray(start, at);
  };
  const [sessionId, , suiteList] = [vector(1), vector(1), vector(2), vector(1)];
  const extensions = new Map<number, Buffer>();
  for (at += 2; at < datagram.length;)
    extensions.set(datagram.readUInt16BE((at += 2) - 2), vector(2));
  const suites = Array.from({ length: suiteList.length / 2 }, (_, i) =>
    suiteList.readUInt16BE(2 * i),
  );
  // 0x00ff only signals secure renegotiation (RFC 5746).
  return { sessionId, extensions, suites: suites.filter((suite) => suite !== 0xff) };
}
