import { describe, expect, it, vi } from "vitest";
import { lockstep, packet } from "./peer.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const counting = () => {
  let count = 0;
  return () => ({ code: "2.04", payload: Buffer.from(String(++count)) });
};
const post = { code: "POST", path: "3/0/4", id: 7 };

describe("the peer's requests", () => {
  it("piggybacks a quick reply, leaves no timer, and then calls onSent", async () => {
    let sent;
    const onSent = () => (sent = peer.take());
    const payload = Buffer.from("hi");
    const peer = lockstep(async () => ({ code: "2.05", contentFormat: 0, payload, onSent }));
    await peer.ask({ code: "GET", id: 258, token: "t", path: "3/0", Accept: 0, "Uri-Host": "h" });
    expect(sent.map(({ datagram }) => datagram)).toEqual([hex("6145 0102 74 c0 ff6869")]);
    expect(peer.requests).toMatchObject([{ method: "GET", path: ["3", "0"], accept: 0 }]);
    expect(peer.clock.pendingTimers).toBe(0);
  });

  it("runs a slow request once, and sends its response separately past NSTART", async () => {
    let finish;
    const peer = lockstep(() => new Promise((resolve) => (finish = resolve)));
    const { ask, clock, take, empty } = peer;
    void peer.endpoint.ping();
    const [ping] = take();
    expect([await ask(post), await ask(post)]).toEqual([undefined, undefined]);
    await clock.advance(1000);
    const emptyAck = { type: "ACK", code: "0.00", id: 7 };
    expect([...take(), await ask(post)]).toMatchObject([emptyAck, emptyAck]);
    finish({ code: "2.04" });
    await clock.advance();
    const [response] = take();
    expect(response).toMatchObject({ type: "CON", code: "2.04", token: Buffer.from("t7") });
    await empty("RST", ping);
    await clock.advance(3000);
    expect(take()).toEqual([response]);
    await empty("ACK", response);
    expect(await ask(post)).toMatchObject(emptyAck);
    expect([peer.requests.length, clock.pendingTimers]).toEqual([1, 0]);
  });

  it("replays the stored response to a duplicate for the exchange lifetime", async () => {
    const { ask, clock } = lockstep(counting());
    const first = await ask(post);
    await clock.advance(246_000);
    expect(await ask(post)).toEqual(first);
    await clock.advance(1000);
    expect((await ask(post)).text).toBe("2");
  });

  it("keeps the reply to a change through a flood of reads and junk", async () => {
    const { ask, endpoint, take } = lockstep(counting());
    await ask(post);
    for (let id = 100; id < 5000; id++) {
      endpoint.receive(packet({ code: "GET", id }));
      endpoint.receive(packet({ code: "POST", id, 9999: "x" }));
    }
    take();
    expect((await ask(post)).text).toBe("1");
  });

  it("bounds the cache", async () => {
    const { ask } = lockstep(counting());
    for (let id = 7; id < 307; id++) await ask({ ...post, id });
    expect((await ask(post)).text).toBe("301");
  });

  it("runs a different request that reuses a message ID", async () => {
    const { ask } = lockstep(counting());
    await ask(post);
    expect((await ask({ ...post, payload: "other" })).text).toBe("2");
    expect((await ask({ ...post, payload: "other", token: "new" })).text).toBe("3");
  });

  it("answers NON with NON, and ignores its duplicate", async () => {
    const { ask } = lockstep(counting());
    expect(await ask({ ...post, type: "NON" })).toMatchObject({ type: "NON", text: "1" });
    expect(await ask({ ...post, type: "NON" })).toBeUndefined();
  });

  it.each([
    ["an unknown critical option", { 9999: "x" }, "4.02"],
    ["a condition", { "If-Match": "x" }, "4.02"],
    ["a repeated Accept", { Accept: [0, 1] }, "4.02"],
    ["an overlong Block2", { Block2: "abcd" }, "4.02"],
    ["the reserved block size", { Block1: 7 }, "4.00"],
    ["invalid UTF-8", { "Uri-Query": hex("c328") }, "4.00"],
    ["an unknown method", { code: "0.09" }, "4.05"],
    ["a proxy request", { "Proxy-Uri": "coap://a" }, "5.05"],
    ["an unknown elective option", { 9998: "x" }, "2.05"],
    ["a real replacement character", { "Uri-Query": "\ufffd" }, "2.05"],
  ])("answers %s", async (_, fields, code) => {
    const { ask, requests } = lockstep();
    expect(await ask({ code: "GET", ...fields })).toMatchObject({ type: "ACK", code });
    expect(requests).toHaveLength(code === "2.05" ? 1 : 0);
  });

  it.each([
    ["a ping", "4000 0007"],
    ["an option cut short", "4001 0007 b3 61"],
    ["an option header cut short", "4001 0007 be 00"],
    ["a token cut short", "4401 0007 aa"],
    ["a nine-byte token", "4901 0007 010203040506070809"],
    ["a marker without payload", "4001 0007 ff"],
    ["an empty message with a token", "4100 0007 aa"],
    ["a reserved class", "40e1 0007"],
  ])("resets %s, but only if confirmable", async (_, bytes) => {
    const { ask } = lockstep();
    expect((await ask(hex(bytes))).datagram).toEqual(hex("7000 0007"));
    expect(await ask(hex(`5${bytes.slice(1)}`))).toBeUndefined();
  });

  it.each([
    ["throws", () => JSON.parse("{")],
    ["rejects", async () => JSON.parse("{")],
    ["returns what cannot be sent", () => ({ code: "2.01", locationPath: ["x".repeat(300)] })],
  ])("answers 5.00 when the handler %s", async (_, handler) => {
    const { ask, errors } = lockstep(handler);
    expect([(await ask(post)).code, errors.length]).toEqual(["5.00", 1]);
  });

  it("answers 5.03 when too many handlers are running", async () => {
    const { ask } = lockstep(() => new Promise(() => {}));
    for (let i = 0; i < 256; i++) expect(await ask({ code: "GET" })).toBeUndefined();
    expect((await ask({ code: "GET" })).code).toBe("5.03");
  });

  it("sends nothing for a handler that outlives a reset, but calls onSent", async () => {
    let finish;
    const { ask, endpoint, clock, take } = lockstep(() => new Promise((r) => (finish = r)));
    await ask(post);
    endpoint.reset();
    const onSent = vi.fn();
    finish({ code: "2.04", onSent });
    await clock.advance();
    expect([take(), clock.pendingTimers, onSent.mock.calls.length]).toEqual([[], 0, 1]);
  });
});
