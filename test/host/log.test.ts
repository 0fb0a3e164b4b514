import { closeSync, fstatSync, openSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import {
  collectDiagnostics,
  loadDiagnostics,
  Log,
  saveDiagnostics,
  streamSink,
} from "../../src/host/index.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { contentsOf, tree } from "./support.js";

function setUp(options = {}) {
  const clock = new VirtualClock();
  const lines = [];
  return {
    clock,
    lines,
    log: new Log({ clock, sink: ({ message }) => lines.push(message), ...options }),
  };
}

function written(stream = {}, options = {}) {
  let text = "";
  const sink = streamSink({
    stream: { write: (more) => (text += more), on() {}, ...stream },
    env: {},
    ...options,
  });
  setUp({ sink }).log.part("wind").warn("no reply");
  return text;
}

const PLAIN = "2026-06-01T12:00:00.000Z warn  wind: no reply";

test("lines are plain, JSON on request, and coloured only on a willing terminal", () => {
  expect(written()).toBe(`${PLAIN}\n`);
  expect(written({ isTTY: true })).toBe(`\x1b[33m${PLAIN}\x1b[0m\n`);
  expect(written({ isTTY: true }, { env: { NO_COLOR: "1" } })).toBe(`${PLAIN}\n`);
  expect(JSON.parse(written({ isTTY: true }, { format: "json" }))).toEqual({
    time: "2026-06-01T12:00:00.000Z",
    level: "warn",
    part: "wind",
    message: "no reply",
  });
  expect(written({ writableLength: 1e6 })).toBe("");
});

test("the journal gets a priority, but not a stream that only inherited the variable", () => {
  const fd = openSync(`${tree()}/journal`, "w");
  onTestFinished(() => closeSync(fd));
  const { dev, ino } = fstatSync(fd, { bigint: true });
  expect(written({ fd }, { env: { JOURNAL_STREAM: `${dev}:${ino}` } })).toBe("<4>wind: no reply\n");
  expect(written({ fd }, { env: { JOURNAL_STREAM: "1:1" } })).toBe(`${PLAIN}\n`);
});

test("control characters are spelt out and long lines cut", () => {
  const { log, lines } = setUp();
  log.info("ž🌊\x1b[2J\n<0>\x9b\u202e");
  log.info("x".repeat(1e6));
  expect(lines).toEqual(["ž🌊\\u001b[2J\\n<0>\\u009b\\u202e", `${"x".repeat(1000)}…`]);
});

test("the level filters the sink, while the ring keeps the latest from info up", () => {
  const { log, lines } = setUp({ level: "warn", recentEntries: 2 });
  const listener = vi.fn(() => expect.unreachable());
  const stop = log.onEntry(listener);
  log.error("a");
  log.info("b");
  log.debug("c");
  stop();
  log.warn("d");
  expect(lines).toEqual(["a", "d"]);
  expect(log.recent().map(({ message }) => message)).toEqual(["b", "d"]);
  expect(listener).toHaveBeenCalledTimes(2);
});

test("a day of one complaint takes a few lines, and each time is counted", async () => {
  const { log, lines, clock } = setUp();
  for (let minute = 0; minute < 1440; minute++) {
    log.warn("down");
    await clock.advance(60_000);
  }
  log.close();
  expect(lines.length).toBeLessThan(40);
  expect(lines.reduce((sum, line) => sum + Number(/repeated (\d+)/.exec(line)?.[1] ?? 1), 0)).toBe(
    1440,
  );
  expect(clock.pendingTimers).toBe(0);
});

test("a flood is cut short, hides no other part, and passes", async () => {
  const { log, lines, clock } = setUp();
  for (let n = 0; n < 20_000; n++) log.part("coap").warn(`junk ${n}`);
  log.part("strip").warn("driver failed");
  await clock.advance(60_000);
  log.part("coap").warn("calm");
  expect(lines.slice(100)).toEqual([
    "driver failed",
    "left out 19900 line(s) of a flood, such as: junk 19999",
    "calm",
  ]);
  expect(clock.pendingTimers).toBe(0);
});

test("diagnostics are saved without the environment, and loaded unless damaged", async () => {
  const folder = tree();
  const { log } = setUp();
  vi.stubEnv("WINDSTRIP_PSK_KEY", "5ec2e75ec2e7");
  onTestFinished(() => void vi.unstubAllEnvs());
  log.error("stuck");
  expect(loadDiagnostics(folder)).toBeUndefined();
  const diagnostics = collectDiagnostics("wind is overdue", log.recent(), 5);
  await saveDiagnostics(folder, diagnostics);
  expect(loadDiagnostics(folder)).toEqual(diagnostics);
  expect(diagnostics.log[0].message).toBe("stuck");
  expect(contentsOf(folder)["diagnostics.json"]).not.toContain("5ec2e75ec2e7");
  writeFileSync(`${folder}/diagnostics.json`, JSON.stringify({ ...diagnostics, log: [null] }));
  expect(loadDiagnostics(folder)).toBeUndefined();
});
