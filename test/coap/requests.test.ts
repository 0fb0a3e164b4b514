import { describe, expect, it, vi } from "vitest";
import { block, collect, lockstep, outcome, packet, pattern } from "./peer.js";

const get = { method: "GET", path: ["a"] };

describe("our requests", () => {
  it("writes the bytes of RFC 7252 and reads a piggybacked response", async () => {
    const { endpoint, take, answer, clock } = lockstep();
    const response = endpoint.request({
      method: "POST",
      path: ["rd"],
      query: ["ep=x"],
      contentFormat: 40,
      payload: Buffer.from("</1>"),
    });
    const [request] = take();
    expect(request.datagram.toString("hex")).toMatch(/^4402.{12}b2726411283465703d78ff3c2f313e$/);
    await answer(request, { code: "2.01", "Location-Path": ["rd", "5a"], "Max-Age": 9 });
    expect(await response).toMatchObject({ locationPath: ["rd", "5a"], maxAgeSeconds: 9 });
    expect(clock.pendingTimers).toBe(0);
  });

  it("retransmits the same bytes with doubling waits, then times out", async () => {
    const { endpoint, take, clock } = lockstep(undefined, { ackRandomFactor: 1, maxRetransmit: 2 });
    const result = outcome(endpoint.request(get));
    const first = take();
    for (const waitMs of [2000, 4000]) {
      await clock.advance(waitMs - 1);
      expect(take()).toEqual([]);
      await clock.advance(1);
      expect(take()).toEqual(first);
    }
    await clock.advance(8000);
    expect([await result, take(), clock.pendingTimers]).toEqual(["TIMEOUT", [], 0]);
  });

  it("keeps to NSTART, and an empty ACK frees the place", async () => {
    const { endpoint, take, empty } = lockstep(undefined, { nstart: 2 });
    for (const name of "abc") void endpoint.request({ method: "GET", path: [name] });
    const sent = take();
    expect(sent).toHaveLength(2);
    expect((await empty("ACK", sent[1]))["Uri-Path"]).toEqual(["c"]);
  });

  it("acknowledges a separate response, and its duplicate, even before the empty ACK", async () => {
    const { endpoint, take, ask, clock } = lockstep();
    const response = endpoint.request(get);
    const separate = { code: "4.04", id: 9, token: take()[0].token };
    expect(await ask(separate)).toMatchObject({ type: "ACK", code: "0.00", id: 9 });
    expect(await ask(separate)).toMatchObject({ type: "ACK", id: 9 });
    expect(await ask({ ...separate, id: 10 })).toMatchObject({ type: "RST", id: 10 });
    expect([(await response).code, clock.pendingTimers]).toEqual(["4.04", 0]);
  });

  it("times out when nothing follows the empty ACK", async () => {
    const { endpoint, take, empty, clock } = lockstep();
    const result = outcome(endpoint.request(get));
    await empty("ACK", take()[0]);
    await clock.advance(93_000);
    expect([await result, take()]).toEqual(["TIMEOUT", []]);
  });

  it("ignores a response with another token, and fails on Reset or a critical option", async () => {
    const { endpoint, take, answer, empty } = lockstep();
    const results = [outcome(endpoint.request(get)), outcome(endpoint.request(get))];
    const [first] = take();
    await answer(first, { code: "2.05", token: "evil" });
    await answer(await empty("RST", first), { code: "2.05", 9999: "x" });
    expect(await Promise.all(results)).toEqual(["RESET", "PROTOCOL"]);
  });

  it("aborts by signal and by reset, and stays usable", async () => {
    const { endpoint, take, clock, empty } = lockstep();
    const controller = new AbortController();
    const large = { ...get, method: "PUT", payload: pattern(3000) };
    const results = [get, large, large].map((request) => outcome(endpoint.request(request)));
    const cancelled = [get, large].map((request) =>
      outcome(endpoint.request({ ...request, signal: controller.signal })),
    );
    controller.abort();
    expect(await Promise.all(cancelled)).toEqual(["ABORTED", "ABORTED"]);
    endpoint.reset();
    expect(await Promise.all(results)).toEqual(["ABORTED", "ABORTED", "ABORTED"]);
    expect([take().length, clock.pendingTimers]).toEqual([1, 0]);
    const ping = endpoint.ping();
    const [sent] = take();
    expect(sent.datagram).toHaveLength(4);
    await empty("RST", sent);
    await ping;
  });

  it("refuses an option that is too long", async () => {
    const request = lockstep().endpoint.request({ ...get, query: ["x".repeat(256)] });
    expect(await outcome(request)).toBe("TOO_LARGE");
  });
});

describe("our block-wise requests", () => {
  const put = (payload) => ({ method: "PUT", path: ["a"], payload });

  it("follows the peer's smaller block size", async () => {
    const { endpoint, take, answer } = lockstep(undefined, { blockSize: 128 });
    const body = pattern(170);
    const response = endpoint.request(put(body));
    const [a] = take();
    expect(a).toMatchObject({ Block1: block(0, true, 128), Size1: 170 });
    const b = await answer(a, { code: "2.31", Block1: block(0, true, 32) });
    const c = await answer(b, { code: "2.31", Block1: b.Block1 });
    expect([b.Block1, c.Block1]).toEqual([block(4, true, 32), block(5, false, 32)]);
    await answer(c, { code: "2.04", Block1: c.Block1 });
    expect(Buffer.concat([a.payload, b.payload, c.payload])).toEqual(body);
    expect((await response).code).toBe("2.04");
  });

  it("starts again in smaller blocks when 4.13 asks for them", async () => {
    const { endpoint, take, answer } = lockstep();
    const response = endpoint.request(put(pattern(100)));
    const again = await answer(take()[0], { code: "4.13", Block1: block(0, false, 64) });
    expect(again.Block1).toBe(block(0, true, 64));
    await answer(again, { code: "4.13", Block1: block(0, false, 64) });
    expect((await response).code).toBe("4.13");
  });

  it("does not interleave two uploads, nor take an early success for delivery", async () => {
    const { endpoint, take, answer } = lockstep(undefined, { blockSize: 16 });
    const [, second] = [1, 2].map((seed) => outcome(endpoint.request(put(pattern(20, seed)))));
    const next = await answer(take()[0], { code: "2.31", Block1: block(0, true, 16) });
    expect(next.Block1).toBe(block(1, false, 16));
    await answer(await answer(next, { code: "2.04" }), { code: "2.04" });
    expect(await second).toBe("PROTOCOL");
  });

  it.each([
    ["CHANGED", { ETag: "b" }],
    ["PROTOCOL", { Block2: block(2, false, 16) }],
    ["PROTOCOL", { Block2: block(1, true, 16) }],
    ["TOO_LARGE", { Size2: 2 ** 31 }],
  ])("fails with %s on a second block with %o", async (code, change) => {
    const { endpoint, take, answer } = lockstep();
    const result = outcome(endpoint.request(get));
    const first = { code: "2.05", ETag: "a", Block2: block(0, true, 16), payload: pattern(16) };
    const next = await answer(take()[0], first);
    await answer(next, { ...first, Block2: block(1, false, 16), payload: "x", ...change });
    expect(await result).toBe(code);
  });
});

describe("downloads", () => {
  it("starts at any byte, follows a smaller size and asks only when pulled", async () => {
    const { endpoint, take, answer, clock } = lockstep();
    const body = pattern(2200);
    const chunks = endpoint.download({ path: ["f"], offset: 1600, etag: Buffer.from("a") });
    const part = (number) => ({
      code: "2.05",
      ETag: "a",
      Size2: 2200,
      Block2: block(number, true, 512),
      payload: body.subarray(number * 512, number * 512 + 512),
    });
    const pulled = chunks.next();
    const [first] = take();
    expect(first).toMatchObject({ Block2: block(1, false, 1024), Size2: 0 });
    const second = await answer(first, part(2));
    expect(second.Block2).toBe(block(3, false, 512));
    expect(await answer(second, part(3))).toBeUndefined();
    const expected = { bytes: body.subarray(1600, 2048), offset: 1600, totalBytes: 2200 };
    expect((await pulled).value).toMatchObject(expected);
    expect(clock.pendingTimers).toBe(0);
    endpoint.reset();
    expect([await outcome(chunks.next()), take()]).toEqual(["ABORTED", []]);
  });

  it.each([
    [{ code: "2.05", ETag: "b", payload: "abc" }, { code: "CHANGED" }],
    [{ code: "2.05", payload: "abc" }, { code: "CHANGED" }],
    [{ code: "2.05", ETag: "a", payload: "a" }, { code: "CHANGED" }],
    [{ code: "4.04" }, { code: "REFUSED", responseCode: "4.04" }],
    [{ code: "2.05", ETag: "a", payload: "abc" }, Buffer.from("c")],
  ])("resumed and answered with %o", async (response, expected) => {
    const { endpoint, take, answer } = lockstep();
    const chunks = endpoint.download({ path: [], offset: 2, etag: Buffer.from("a") });
    const result = collect(chunks).catch((error) => error);
    await answer(take()[0], response);
    expect(await result).toMatchObject(expected);
  });
});

describe("notifications", () => {
  async function observed() {
    const peer = lockstep();
    await peer.ask({ code: "GET", path: "a", Observe: 0, token: "obs" });
    const reply = { code: "2.05", observe: 2 ** 24 + 5 };
    const notify = (confirmable, onReset) =>
      peer.endpoint.notify({ request: peer.requests[0], reply, confirmable, onReset });
    return { ...peer, notify };
  }

  it("matches a late Reset to a non-confirmable one by message ID, once", async () => {
    const { notify, take, empty, clock } = await observed();
    const [first, second] = [vi.fn(), vi.fn()];
    await notify(false, first);
    expect(clock.pendingTimers).toBe(0);
    await clock.advance(600_000);
    await notify(false, second);
    const [sent] = take();
    expect(sent).toMatchObject({ type: "NON", Observe: 5, token: Buffer.from("obs") });
    await empty("RST", sent);
    await empty("RST", sent);
    expect([first.mock.calls.length, second.mock.calls.length]).toEqual([1, 0]);
  });

  it("settles a confirmable one on ACK or Reset", async () => {
    const { notify, take, empty } = await observed();
    const onReset = vi.fn();
    const results = [outcome(notify(true, onReset)), outcome(notify(true, onReset))];
    await empty("RST", await empty("ACK", take()[0]));
    expect(await Promise.all(results)).toEqual([undefined, "RESET"]);
    expect(onReset).toHaveBeenCalledOnce();
  });

  it("reuses no message ID within the exchange lifetime, and forgets old messages", async () => {
    const { notify, take, empty, clock, endpoint } = await observed();
    const onReset = vi.fn();
    for (let i = 0; i < 63 * 1024; i++) await notify(false, onReset);
    const ids = take().map(({ id }) => id);
    const late = Array.from({ length: 2000 }, () => notify(false, onReset));
    void endpoint.request({ ...get, priority: "urgent" });
    const [urgent, ...others] = take();
    expect([new Set([...ids, urgent.id]).size, others]).toEqual([63 * 1024 + 1, []]);
    await empty("RST", { id: ids.at(-2000) });
    expect(onReset).not.toHaveBeenCalled();
    await empty("ACK", urgent);
    endpoint.receive(packet({ type: "NON", code: "2.05", id: 1, token: urgent.token }));
    await clock.advance(246_999);
    expect(take()).toEqual([]);
    await clock.advance(1);
    await Promise.all(late);
    expect([take().length, clock.pendingTimers]).toEqual([2000, 0]);
  });
});
