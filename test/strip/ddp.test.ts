import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:http";
import { expect, it, onTestFinished, vi } from "vitest";
import { createDriver, solid, Strip } from "../../src/strip/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

const GONE = expect.stringMatching(/does not answer/);
const eventually = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

/** Stands in for WLED on loopback: a DDP port, and a web server that can hang or be gone. */
async function controller() {
  const wled = { packets: [], asked: [], hangs: false, port: 0, httpPort: 0, listen, deafen };
  let reply = (response) => response.end('{"brand":"WLED"}');
  const senders = new Set();
  let socket;
  async function listen() {
    socket = createSocket("udp4").on("message", (packet, from) => {
      wled.packets.push(packet);
      senders.add(from.port);
    });
    await once(socket.bind(wled.port, "127.0.0.1"), "listening");
    wled.port = socket.address().port;
  }
  function deafen() {
    socket?.close();
    socket = undefined;
  }
  const web = createServer((request, response) => {
    wled.asked.push(request.url);
    if (!wled.hangs) reply(response);
  });
  await Promise.all([listen(), once(web.listen(0, "127.0.0.1"), "listening")]);
  wled.httpPort = web.address().port;
  const closeWeb = () => (web.close(), web.closeAllConnections());
  onTestFinished(() => (deafen(), closeWeb()));
  return Object.assign(wled, { closeWeb, senders, replyWith: (next) => (reply = next) });
}

function stripOn({ host = "127.0.0.1", port, httpPort }, pixels = 2) {
  const clock = new VirtualClock();
  const driver = createDriver({ driver: "ddp", host, port, httpPort }, { clock });
  const events = [];
  const strip = new Strip({
    ...{ pixels, driver, clock },
    onFailure: (error) => events.push(error.message),
    onRecovery: () => events.push("recovered"),
  });
  strip.fill(solid("#102030"));
  strip.start();
  /** Moves the clock in steps, between which the real sockets can answer. */
  const until = (check) => eventually(async () => (await clock.advance(100), check()));
  onTestFinished(async () => {
    await Promise.all([strip.stop(), clock.advance(5000)]);
    driver.close();
  });
  return { strip, clock, events, until };
}

it("splits a long strip, and pushes with the last packet", async () => {
  const wled = await controller();
  const { until } = stripOn(wled, 1000);
  await until(() => expect(wled.packets.length).toBeGreaterThanOrEqual(3));
  const frame = wled.packets.slice(0, 3);
  expect(frame.map((packet) => packet.toString("hex", 0, 10))).toEqual([
    "40010b010000000005a0",
    "40020b01000005a005a0",
    "41030b0100000b400078",
  ]);
  expect(frame.map((packet) => packet.toString("hex", 10)).join("")).toBe("102030".repeat(1000));
});

it("repeats a still frame every second, counts from 1 to 15, and ends dark", async () => {
  const wled = await controller();
  const { strip, clock, until } = stripOn({ ...wled, httpPort: 0 });
  await until(() => expect(strip.works).toBe(true));
  await eventually(() => expect(wled.packets).toHaveLength(1));
  for (let count = 2; count <= 17; count++) {
    await clock.advance(1000);
    await eventually(() => expect(wled.packets).toHaveLength(count));
  }
  expect(wled.packets.map((packet) => packet[1]).slice(13)).toEqual([14, 15, 1, 2]);
  await strip.stop();
  await eventually(() => expect(wled.packets.at(-1).toString("hex", 10)).toBe("000000000000"));
  expect([wled.asked, clock.pendingTimers]).toEqual([[], 0]);
});

it("reports a port that refuses, once, and its return", async () => {
  const wled = await controller();
  wled.deafen();
  const { strip, clock, events, until } = stripOn({ ...wled, httpPort: 0 });
  await until(() => expect(clock.monotonicMs()).toBeGreaterThan(10_000));
  expect([events, strip.works]).toEqual([[expect.stringMatching(/does not answer/)], false]);
  await wled.listen();
  await until(() => expect(events.slice(1)).toEqual(["recovered"]));
});

it("reports a controller whose web server falls silent, and goes on sending", async () => {
  const wled = await controller();
  const { strip, events, until } = stripOn(wled);
  await until(() => expect([strip.works, wled.asked[0]]).toEqual([true, "/json/info"]));
  wled.hangs = true;
  events.length = 0;
  await until(() => expect(events).toEqual([expect.stringMatching(/does not answer/)]));
  const sent = wled.packets.length;
  await until(() => expect(wled.packets.length).toBeGreaterThan(sent));
  wled.hangs = false;
  await until(() => expect(events.at(-1)).toBe("recovered"));
  wled.closeWeb();
  await until(() => expect(events.at(-1)).toMatch(/does not answer/));
});

const withLeds = (count) => (response) =>
  response.end(JSON.stringify({ ver: "0.15.0", leds: { count, pwr: 0, seglc: [1] }, name: "Böe" }));

it("reports a controller with too few LEDs until it has enough, and still works", async () => {
  const wled = await controller();
  wled.replyWith(withLeds(30));
  const { strip, events, until } = stripOn(wled, 60);
  const fault = expect.stringMatching(/has 30 LEDs, not 60: lower "pixels"/);
  await until(() => expect([events.at(-1), strip.works]).toEqual([fault, true]));

  wled.replyWith((response) => response.writeHead(503).end('{"error":3}'));
  const asked = wled.asked.length;
  await until(() => expect(wled.asked.length).toBeGreaterThan(asked + 1));
  expect(events).not.toContain("recovered");

  wled.hangs = true;
  await until(() => expect([events.at(-1), strip.works]).toEqual([GONE, false]));
  wled.hangs = false;
  await until(() => expect([events.at(-1), strip.works]).toEqual([fault, true]));
  wled.replyWith(withLeds(60));
  await until(() => expect(events.at(-1)).toBe("recovered"));
});

it.each([
  ["more LEDs", withLeds(300)],
  ["a count that is none", withLeds("1")],
  ["a page", (response) => response.end("<html>")],
  ["a reply that is too long", (response) => response.write(" ".repeat(1e6))],
  ["a reply that stops half-way", (response) => response.write('{"leds":{"count":1')],
])("finds no fault in %s", async (_, reply) => {
  const wled = await controller();
  wled.replyWith(reply);
  const { strip, events, until } = stripOn(wled, 60);
  await until(() => expect([wled.asked.length > 1, strip.works]).toEqual([true, true]));
  expect(events.join()).not.toContain("LEDs, not");
});

it("takes a receiver that has no web server", async () => {
  const wled = await controller();
  wled.closeWeb();
  const { strip, clock, until } = stripOn(wled);
  await until(() => expect(clock.monotonicMs()).toBeGreaterThan(25_000));
  expect(strip.works).toBe(true);
});

it.each(["127.0.0.1", "localhost"])(
  "takes a new socket to %s after a minute's trouble, with no gap in the frames",
  async (host) => {
    const wled = await controller();
    const { strip, clock, events, until } = stripOn({ ...wled, host });
    await until(() => expect(strip.works).toBe(true));
    wled.hangs = true;
    events.length = 0;
    while (wled.senders.size < 2) {
      expect(clock.monotonicMs()).toBeLessThan(300_000);
      const sent = wled.packets.length;
      await clock.advance(1000);
      await eventually(() => expect(wled.packets.length).toBeGreaterThan(sent));
    }
    expect(clock.monotonicMs()).toBeGreaterThan(60_000);
    wled.hangs = false;
    await until(() => expect(events).toEqual([expect.stringMatching(/httpPort/), "recovered"]));
  },
);
