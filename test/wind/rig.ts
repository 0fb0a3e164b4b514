import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { onTestFinished, vi } from "vitest";
import { createSource } from "../../src/wind/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

export const TUNING = { pollIntervalSeconds: 60, ageLimitSeconds: 600, stationCode: "MELTEMI" };

export const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

/** A started source on a virtual clock, whose sockets are real. */
export async function started(settings, { clock = new VirtualClock(), ...extra } = {}) {
  const outcomes = [];
  const logged = [];
  const log = (level, message) => logged.push(`${level}: ${message}`);
  const source = await createSource(settings, { clock, random: () => 0, log, ...extra });
  source.start(TUNING, (outcome) => outcomes.push(outcome));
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
  return { source, clock, outcomes, logged, next, poll };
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
