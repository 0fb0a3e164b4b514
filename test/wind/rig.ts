import { once } from "node:events";
import { createServer } from "node:http";
import net, { type AddressInfo } from "node:net";
import { expect, onTestFinished, vi } from "vitest";
import { createSource } from "../../src/agent/sources/keys.js";
import { offsetsOf } from "../../src/host/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

export const TUNING = { pollIntervalSeconds: 60, ageLimitSeconds: 600, stationCode: "MELTEMI" };

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

export const failed = (kind, reason) => ({ kind, reason: expect.stringMatching(reason) });
/** To a tenth, as people read it. */
export const about = (value) => expect.closeTo(value, 1);

/** A started source on a virtual clock, whose sockets are real. */
export async function started(
  settings,
  { clock = new VirtualClock(), tuning = {}, ...extra } = {},
) {
  const outcomes = [];
  const losses = [];
  const logged = [];
  const log = (level, message) => logged.push(`${level}: ${message}`);
  const source = await createSource(settings, { clock, random: () => 0, log, offsetsOf, ...extra });
  source.start({ ...TUNING, ...tuning }, (outcome, isSensorLost) => {
    outcomes.push(outcome);
    if (isSensorLost) losses.push(outcome.reason);
  });
  onTestFinished(() => source.stop());
  /** Lets virtual time pass, then waits for the oldest outcome not yet taken. */
  async function next(afterMs = 0) {
    await clock.advance(afterMs);
    await vi.waitUntil(() => outcomes.length > 0, { timeout: 20_000, interval: 5 });
    return outcomes.shift();
  }
  /** Runs the clock to the start of the next attempt, and no further, so that none times out. */
  const poll = (timeoutMs = 20_000) =>
    next(source.nextReportDueMs() - timeoutMs - clock.monotonicMs());
  /** For a listening source, which reports a failure on a timer: lets time creep until it has. */
  async function creep(stepMs = 0) {
    await eventually(async () => {
      await clock.advance(stepMs);
      expect(outcomes).not.toEqual([]);
    });
    return outcomes.shift();
  }
  return { source, clock, outcomes, losses, logged, creep, next, poll };
}

/** A loopback HTTP server. What `handle` returns, if anything, is sent as JSON. */
export async function serve(handle) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    const document = handle(response, request);
    if (document !== undefined) response.end(JSON.stringify(document));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => void server.close().closeAllConnections();
  onTestFinished(close);
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { host, url: `http://${host}`, requests, close };
}

/** A loopback TCP server, for replies that no HTTP library would write. */
export async function serveRaw(onSocket) {
  const sockets = [];
  const server = net.createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** An NMEA sentence with its checksum. */
export function sentence(body) {
  const checksum = Buffer.from(body).reduce((xor, byte) => xor ^ byte);
  return `$${body}*${checksum.toString(16).padStart(2, "0")}\r\n`;
}
