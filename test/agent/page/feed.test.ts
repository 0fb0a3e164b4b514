import { PassThrough, Writable } from "node:stream";
import { expect, it, vi } from "vitest";
import { Feed, MAX_STREAMS } from "../../../src/agent/modules/page/feed.js";
import { VirtualClock } from "../../support/virtual-clock.js";

function rig() {
  const clock = new VirtualClock();
  const state = { wind: 1, name: "pier" };
  const read = vi.fn(() => state);
  const onFault = vi.fn();
  const feed = new Feed(clock, read, onFault);
  const watch = (stream = new PassThrough({ encoding: "utf8" })) => (feed.add(stream), stream);
  return { clock, state, read, onFault, feed, watch };
}

it("sends the whole state, then what changes, and a beat while nothing does", async () => {
  const { clock, state, feed, watch } = rig();
  const stream = watch();
  expect(stream.read()).toBe('data: {"wind":1,"name":"pier"}\n\n');
  for (state.wind of [2, 3]) feed.changed();
  await clock.advance(100);
  expect(stream.read()).toBe('data: {"wind":3}\n\n');
  await clock.advance(2000);
  expect(stream.read()).toBe("data: {}\n\n");
  state.wind = 4;
  expect(watch().read()).toBe('data: {"wind":4,"name":"pier"}\n\n');
  expect(stream.read()).toBe('data: {"wind":4}\n\n');
});

it("does nothing once the last watcher has gone", async () => {
  const { clock, read, feed, watch } = rig();
  watch().destroy();
  await clock.advance();
  read.mockClear();
  feed.changed();
  expect(clock.pendingTimers).toBe(0);
  expect(read).not.toHaveBeenCalled();
});

it("turns away one watcher too many, until another leaves", async () => {
  const { clock, watch } = rig();
  const streams = Array.from({ length: MAX_STREAMS }, () => watch());
  expect(watch().read()).toMatch(/^event: busy/);
  streams[0].destroy();
  await clock.advance();
  expect(watch().read()).toMatch(/^data: /);
});

it("drops a watcher that has stopped reading", async () => {
  const { clock, state, watch } = rig();
  state.name = "x".repeat(2_000_000);
  const stuck = watch(new Writable({ write() {} }));
  await clock.advance(2000);
  expect(stuck.destroyed).toBe(true);
});

it("ends its streams, and not the process, when the state cannot be had", async () => {
  const { clock, read, onFault, watch } = rig();
  const stream = watch();
  read.mockImplementation(() => {
    throw new Error("stopped");
  });
  await clock.advance(10_000);
  expect(stream.destroyed).toBe(true);
  expect(onFault).toHaveBeenCalledOnce();
});
