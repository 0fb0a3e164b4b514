import { createSocket } from "node:dgram";
import { EventEmitter, once } from "node:events";
import { expect, onTestFinished } from "vitest";
import type { RunningCommand } from "../support/agent.js";
import type { WireMessage } from "../support/coap-messages.js";
import { ScriptedServer } from "../support/scripted-server.js";

export const LOOPBACK = "127.0.0.1";
export const SENML_JSON = 110;

/** A UDP socket that lasts until the end of the test. */
export async function openSocket() {
  const socket = createSocket("udp4").bind(0, LOOPBACK);
  await once(socket, "listening");
  onTestFinished(() => void socket.close());
  return socket;
}

export function senml(values: Record<string, string | number | boolean | Buffer>) {
  const records = Object.entries(values).map(([n, value]) => {
    if (Buffer.isBuffer(value)) return { n, vd: value.toString("base64url") };
    return { n, [{ string: "vs", number: "v", boolean: "vb" }[typeof value]]: value };
  });
  return { contentFormat: SENML_JSON, payload: JSON.stringify(records) };
}

/** The scripted server in real time, for one run of an agent. */
export class Conversation {
  readonly server: ScriptedServer;
  readonly #link;
  readonly #heard = new EventEmitter();
  readonly #timers = new Set<NodeJS.Timeout>();

  constructor(send: (datagram: Buffer) => void) {
    const after = (ms: number, callback: () => void) => {
      const timer = setTimeout(callback, ms);
      this.#timers.add(timer);
      return () => (clearTimeout(timer), this.#timers.delete(timer));
    };
    this.server = new ScriptedServer(LOOPBACK, { monotonicMs: () => performance.now(), after });
    this.server.recording = false;
    this.server.onMessage = (message) => this.#heard.emit(message.kind, message);
    this.#link = this.server.transport();
    void this.#link.connect({ receive: send });
  }

  receive(datagram: Buffer) {
    this.#link.send(datagram);
  }

  /** The next request of a kind, once it has been answered. */
  async next(kind: WireMessage["kind"]): Promise<WireMessage> {
    return (await once(this.#heard, kind))[0];
  }

  /** Nothing is retransmitted, so no later run of the agent gets an old request. */
  end() {
    this.#link.close();
    this.#timers.forEach(clearTimeout);
  }
}

export type LoopbackServer = Awaited<ReturnType<typeof loopbackServer>>;

/** A plain CoAP port that outlasts the agents that talk to it. */
export async function loopbackServer() {
  const socket = await openSocket();
  const { port } = socket.address();
  let conversation: Conversation | undefined;
  let agentPort: number;
  socket.on("message", (datagram, from) => {
    if (from.port === port) return void socket.emit("drained");
    agentPort = from.port;
    conversation?.receive(datagram);
  });
  onTestFinished(() => conversation?.end());
  return {
    uri: `coap://${LOOPBACK}:${port}`,
    begin() {
      conversation = new Conversation((datagram) => socket.send(datagram, agentPort, LOOPBACK));
      return conversation;
    },
    /** Call once the agent has gone. Whatever it had sent is heard first. */
    async end() {
      socket.send("last", port, LOOPBACK);
      await once(socket, "drained");
      conversation.end();
      conversation = undefined;
      await new Promise(setImmediate);
    },
  };
}

/** Fails with the agent's log if it ends first, or takes a minute. */
export function whileRunning<T>(agent: RunningCommand, awaited: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (why: string) => reject(new Error(`the agent ${why}:\n${agent.output}`));
    const timer = setTimeout(fail, 60_000, "is silent");
    void agent.exited.then((code) => fail(`ended with ${code}`));
    void awaited.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** The values at these paths, by one Read-Composite. */
export async function readValues(server: ScriptedServer, paths: string[]) {
  const payload = JSON.stringify(paths.map((n) => ({ n })));
  const formats = { contentFormat: SENML_JSON, accept: SENML_JSON };
  const { code, text } = await server.request("FETCH", "/", { ...formats, payload });
  expect(code, text).toBe("2.05");
  let base = "";
  return Object.fromEntries(
    JSON.parse(text).map(({ bn = base, n = "", v, vs, vb }) => [(base = bn) + n, v ?? vs ?? vb]),
  );
}
