import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { loadavg } from "node:os";
import { setTimeout as pause } from "node:timers/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { agentsOfThisFile, eventually } from "../support/agent.js";
import { haveTools } from "../support/tools.js";
import { dice, FULL, printFigures, SEED, TIME_LIMIT_MS } from "./form.js";
import { expectBlinking, framesOf, PROBE_ENV, type Frame } from "./frames.js";
import { junkFrom } from "./junk.js";
import { Conversation, LOOPBACK, openSocket, whileRunning } from "./loopback-server.js";

/** Each flood ends at whichever comes first. */
const FLOOD = FULL ? { datagrams: 200_000, ms: 15_000 } : { datagrams: 4000, ms: 1000 };
const BURST = 25;
const BLINK_MS = 200;
const KEY = "000102030405060708090a0b0c0d0e0f";
const MIB = 2 ** 20;

const agents = agentsOfThisFile();

/** The server's port, and the one port that junk is sent to: that from which the agent speaks. */
async function serverPort(onDatagram: (datagram: Buffer) => void) {
  const [socket, stranger] = [await openSocket(), await openSocket()];
  let agentPort: number;
  socket.on("message", (datagram, from) => {
    agentPort = from.port;
    onDatagram(datagram);
  });
  return {
    address: `${LOOPBACK}:${socket.address().port}`,
    stranger,
    asServer: (datagram: Buffer) => socket.send(datagram, agentPort, LOOPBACK),
    asStranger: (datagram: Buffer) => stranger.send(datagram, agentPort, LOOPBACK),
  };
}

/** Answers to junk are only counted, since the scripted server would argue with each. */
function listener(send: (datagram: Buffer) => void) {
  const talk = new Conversation(send);
  onTestFinished(() => talk.end());
  const ear = {
    talk,
    flooding: false,
    answers: 0,
    hear(datagram: Buffer) {
      if (ear.flooding) return void ear.answers++;
      try {
        talk.receive(datagram);
      } catch {
        // Late answers that ran together in OpenSSL's pipe.
      }
    },
  };
  return ear;
}

async function plainLink(junk) {
  const port = await serverPort((datagram) => ear.hear(datagram));
  const ear = listener(port.asServer);
  const floods = {
    "a stranger": () => port.asStranger(junk.coap()),
    "the server's address": () => port.asServer(junk.coap()),
  };
  return { ear, port, floods, args: ["--server", `coap://${port.address}`] };
}

/** OpenSSL's s_server ends the DTLS session behind our port, with the plain text on its pipes. */
async function dtlsLink(junk) {
  const options = "-dtls1_2 -nocert -psk_identity pier -cipher PSK-AES128-CCM8:@SECLEVEL=0";
  const args = [...options.split(" "), "-psk", KEY, "-quiet", "-accept"];
  const inner = await openSocket();
  // With -quiet, which makes its pipes raw, s_server would not tell a port of its own choice.
  const reserved = createSocket("udp4").bind(0, LOOPBACK);
  await once(reserved, "listening");
  const opensslPort = reserved.address().port;
  await once(reserved.close(), "close");
  const openssl = spawn("openssl", ["s_server", ...args, `${LOOPBACK}:${opensslPort}`]);
  onTestFinished(() => void openssl.kill("SIGKILL"));
  openssl.stderr.resume();

  const port = await serverPort((datagram) => inner.send(datagram, opensslPort, LOOPBACK));
  const records: Buffer[] = [];
  inner.on("message", (datagram) => {
    if (records.length < 100) records.push(datagram);
    port.asServer(datagram);
  });
  const ear = listener((datagram) => openssl.stdin.write(datagram));
  openssl.stdout.on("data", ear.hear);
  const floods = {
    "a stranger": () => port.asStranger(junk.dtls(records)),
    "the server's address": () => port.asServer(junk.dtls(records)),
    // One at a time, since a pipe would join them.
    "inside the session": Object.assign(() => openssl.stdin.write(junk.coap()), { burst: 1 }),
  };
  const psk = ["--psk-identity", "pier", "--psk-key", KEY];
  return { ear, port, floods, args: ["--server", `coaps://${port.address}`, ...psk] };
}

async function flood(send: (() => void) & { burst?: number }) {
  const startMs = performance.now();
  let sent = 0;
  while (sent < FLOOD.datagrams && performance.now() - startMs < FLOOD.ms) {
    for (let left = send.burst ?? BURST; left > 0; left--, sent++) send();
    await pause(1);
  }
  return { sent, perSecond: Math.round((sent * 1000) / (performance.now() - startMs)) };
}

/** Against the beat that the most punctual frame sets. The first and last are from quiet times. */
function timing(frames: Frame[]) {
  const sinceMs = frames.map(({ atMs }) => atMs - frames[0].atMs);
  const offsets = sinceMs.map((ms) => (ms + BLINK_MS / 4) % BLINK_MS).sort((a, b) => a - b);
  return {
    blinks: frames.length,
    missedBlinks: Math.round(sinceMs.at(-1) / BLINK_MS) + 1 - frames.length,
    medianLateMs: offsets[offsets.length >> 1] - offsets[0],
    mostLateMs: offsets.at(-1) - offsets[0],
  };
}

async function withstands(name: string, makeLink) {
  const { ear, port, floods, args } = await makeLink(junkFrom(dice(SEED)));
  const { server } = ear.talk;
  const agent = agents.start([...args, "--lifetime", "3600"], { env: PROBE_ENV });
  const frames = framesOf(agent);
  let log = "";
  let toStranger = 0;
  agent.child.stderr.on("data", (text) => (log += text));
  port.stranger.on("message", () => toStranger++);
  await whileRunning(agent, ear.talk.next("register"));
  await agent.waitForLog(/registered with/);
  expect((await server.write("/26241/0/3", "35")).code).toBe("2.04");
  await expectBlinking(frames, 16, 12);
  const idleRss = frames.at(-1).rss;

  for (const [source, send] of Object.entries(floods)) {
    const before = { frames: frames.length - 1, log: log.length };
    Object.assign(ear, { flooding: true, answers: 0 });
    const { sent, perSecond } = await flood(send);
    await expectBlinking(frames, 16, 12);
    ear.flooding = false;
    await eventually(async () => expect((await server.read("/26241/0/0")).text).toBe("meter"));

    const during = frames.slice(before.frames);
    const growth = (some: Frame[]) => (Math.max(...some.map(({ rss }) => rss)) - idleRss) / MIB;
    const seen = {
      datagrams: sent,
      perSecond,
      answers: ear.answers,
      machineLoad: loadavg()[0],
      ...timing(during),
      logKiB: (log.length - before.log) / 1024,
      overIdleByHalfWayMiB: growth(during.slice(0, during.length >> 1)),
      overIdleAtMostMiB: growth(during),
    };
    printFigures(`Flood, ${name}, from ${source}, seed ${SEED}`, seen);
    const isHeard =
      source === "inside the session" || (name === "plain" && source !== "a stranger");
    if (isHeard) expect.soft(seen.answers, source).toBeGreaterThan(0);
    else expect.soft(log.slice(before.log), source).toBe("");
    expect.soft(seen.logKiB, source).toBeLessThan(32);
    // V8 grows its heap under any steady work.
    expect.soft(seen.overIdleAtMostMiB, source).toBeLessThan(64);
    // Only an idle machine can keep time.
    if (!FULL) continue;
    expect.soft(seen.missedBlinks, source).toBe(0);
    expect.soft(seen.mostLateMs, source).toBeLessThan(BLINK_MS / 4);
  }

  expect(toStranger).toBe(0);
  expect(log.match(/registered with/g), log).toHaveLength(1);
  expect(log).not.toContain("\x1b");
  expect(log).not.toMatch(/unexpected:|internal error/);
  // The summaries of what the log has held back are written on the way out.
  expect(await agent.kill()).toBe(0);
  expect(log.length).toBeLessThan(64 * 1024);
}

describe("under a flood of junk the strip blinks on, and log and memory stay small", () => {
  it("over plain CoAP", () => withstands("plain", plainLink), TIME_LIMIT_MS);
  it.skipIf(!haveTools("openssl"))("over DTLS", () => withstands("DTLS", dtlsLink), TIME_LIMIT_MS);
});
