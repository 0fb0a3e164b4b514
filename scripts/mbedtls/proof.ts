// Shows that a module's private.c does what it says, with `openssl s_server` on loopback as the peer.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { ignore, systemClock } from "../../src/base/index.js";
import { Engine, loadModule } from "../../src/dtls/engine.js";
import { Session, type Output } from "../../src/dtls/session.js";

const PATIENCE_MS = 30_000;
const POLL_MS = 10;
const LOOPBACK = "127.0.0.1";
const [ALERT, HANDSHAKE, APPLICATION_DATA] = [21, 22, 23];

function claim(what: string, holds: boolean): void {
  if (!holds) throw new Error(`it is no longer so that ${what}`);
}

/** With a sequence number far ahead of any real one. */
function forged(type: number, epoch: number, body: readonly number[]): Buffer {
  return Buffer.of(type, 0xfe, 0xfd, 0, epoch, 1, 0, 0, 0, 0, 0, 0, body.length, ...body);
}

const JUNK = [
  forged(HANDSHAKE, 0, [1, 2, 3]),
  forged(APPLICATION_DATA, 1, Array<number>(40).fill(0)),
];

/** The server, and what it has printed and sent. */
class Peer {
  printed = "";
  readonly datagrams: Buffer[] = [];
  readonly #socket = createSocket("udp4");
  readonly #server;
  #failure: Error | undefined;

  constructor(readonly key: Buffer) {
    this.#server = spawn("openssl", [
      ...["s_server", "-dtls1_2", "-accept", `${LOOPBACK}:0`, "-nocert", "-no_ticket"],
      ...["-psk", key.toString("hex"), "-cipher", "PSK-AES128-GCM-SHA256"],
    ]);
    this.#server.stdout.on("data", (bytes: Buffer) => (this.printed += bytes.toString()));
    this.#server.stdin.on("error", ignore);
    this.#server.on("error", (error) => (this.#failure = error));
    this.#server.on("exit", () => (this.#failure = new Error("openssl s_server has ended")));
    this.#socket.on("message", (datagram) => this.datagrams.push(datagram)).on("error", ignore);
  }

  async connect(): Promise<void> {
    const port = await this.until("openssl listens", () => /ACCEPT \S+:(\d+)/.exec(this.printed));
    await once(this.#socket.bind(0, LOOPBACK), "listening");
    this.#socket.connect(Number(port[1]), LOOPBACK);
    await once(this.#socket, "connect");
  }

  async until<T>(what: string, look: () => T): Promise<NonNullable<T>> {
    for (let waitedMs = 0; ; waitedMs += POLL_MS) {
      const found = look();
      if (found) return found;
      if (this.#failure) throw this.#failure;
      claim(what, waitedMs < PATIENCE_MS);
      await sleep(POLL_MS);
    }
  }

  send({ datagrams, failure }: Output): void {
    if (failure) throw failure;
    for (const datagram of datagrams) this.#socket.send(datagram);
  }

  type(text: string): void {
    this.#server.stdin.write(text);
  }

  close(): void {
    this.#server.kill("SIGKILL");
    this.#socket.close();
  }
}

/** Feeds junk before each real datagram. Gives the stages and the flights that were passed. */
async function shakeHands(session: Session, peer: Peer): Promise<[Set<string>, Set<number>]> {
  const [stages, flights] = [new Set<string>(), new Set<number>()];
  while (session.stage !== "established") {
    flights.add(session.flight);
    const next = await peer.until("junk leaves a handshake whole", () => peer.datagrams.shift());
    for (const datagram of [...JUNK, next]) peer.send(session.receive(datagram));
    stages.add(session.stage);
  }
  return [stages, flights];
}

async function proveRecords(session: Session, peer: Peer): Promise<void> {
  peer.type("hello\n");
  const record = await peer.until("the server sends data", () =>
    peer.datagrams.find(([type]) => type === APPLICATION_DATA),
  );
  const outputs = [...JUNK, record, record].map((datagram) => session.receive(datagram));
  const counts = outputs.map(({ plaintexts, failure }) => (failure ? -1 : plaintexts.length));
  claim("junk and replays are dropped, and data is not", counts.join() === "0,0,1,0");
}

async function proveWith(engine: Engine, peer: Peer): Promise<void> {
  const { key } = peer;
  const settings = { serverName: LOOPBACK, connectionId: false, clock: systemClock };
  const credentials = { mode: "psk", identity: Buffer.from("Client_identity"), key } as const;
  const open = (saved?: Uint8Array): Session => Session.open(engine, settings, credentials, saved);

  const first = open();
  peer.send(first.start());
  const [stages, flights] = await shakeHands(first, peer);
  claim("a cookie shows", stages.has("cookie-received"));
  // The state that marks a handshake as full is also where the server's name is set for checking.
  claim("a full handshake shows", stages.has("finished-sent") && !first.link().resumed);
  claim("each flight shows", flights.size === 3);
  claim("the PSK is wiped after a handshake", !Buffer.from(engine.heap).includes(key));
  await proveRecords(first, peer);
  const saved = first.save();
  peer.send(first.notifyClose());
  await peer.until("close_notify is answered", () =>
    peer.datagrams.some(([type]) => type === ALERT),
  );
  peer.datagrams.length = 0;

  // The second retransmission reduces the MTU.
  const second = open(saved);
  second.start();
  second.retransmit();
  peer.send(second.retransmit());
  await shakeHands(second, peer);
  claim("a session is resumed", second.link().resumed);
  claim("data is not held to the MTU", second.seal(Buffer.alloc(4000)).datagrams.length === 1);

  const third = open();
  third.start();
  const { failure } = third.receive(forged(ALERT, 0, [2, 115]));
  claim("an alert's number shows", failure?.alert === 115);
}

/** Rejects with the first claim that does not hold. */
export async function prove(moduleFile: string): Promise<void> {
  const engine = new Engine(loadModule(moduleFile));
  const peer = new Peer(randomBytes(16));
  try {
    await peer.connect();
    await proveWith(engine, peer);
  } finally {
    peer.close();
  }
}
