import { Readable } from "node:stream";
import { describe, expect, it } from "vitest";
import { settle } from "../support/virtual-clock.js";
import { block, lockstep, pattern } from "./peer.js";

const get = (number, fields = {}) => ({
  code: "GET",
  path: "3",
  Block2: block(number, false, 16),
  ...fields,
});
const changing = () => {
  let seed = 0;
  return () => ({ code: "2.05", contentFormat: 42, payload: pattern(40, seed++) });
};
const joined = (parts) => Buffer.concat(parts.map(({ payload }) => payload));

describe("Block2 to the peer", () => {
  it("serves one snapshot in the size that the peer asks for", async () => {
    const { ask, clock } = lockstep(changing());
    const parts = [await ask(get(0)), await ask(get(1)), await ask(get(2))];
    expect(joined(parts)).toEqual(pattern(40));
    expect(parts).toMatchObject([
      { Block2: block(0, true, 16), Size2: 40 },
      { Block2: block(1, true, 16), ETag: parts[0].ETag, "Content-Format": 42 },
      { Block2: block(2, false, 16), ETag: parts[0].ETag },
    ]);
    expect(clock.pendingTimers).toBe(0);
    expect((await ask(get(0))).ETag).not.toEqual(parts[0].ETag);
  });

  it("serves a large notification's later blocks from its snapshot", async () => {
    const { ask, endpoint, requests, take } = lockstep();
    await ask(get(0, { Observe: 0 }));
    const reply = { code: "2.05", observe: 4, payload: pattern(20) };
    await endpoint.notify({ request: requests[0], reply, confirmable: false, onReset() {} });
    reply.payload.fill(0);
    const parts = [take()[0], await ask(get(1, { Observe: 0 }))];
    expect(joined(parts)).toEqual(pattern(20));
    expect([parts[0].Observe, parts[1].Observe, requests.length]).toEqual([4, undefined, 1]);
  });

  it("evicts the oldest snapshot, then reads again without Observe", async () => {
    const { ask, requests } = lockstep(changing());
    for (const path of "abc") await ask(get(0, { path }));
    await ask(get(1, { path: "b" }));
    expect(requests).toHaveLength(3);
    const again = await ask(get(1, { path: "a", Observe: 0 }));
    expect([again.payload, requests[3].observe]).toEqual([
      pattern(40, 3).subarray(16, 32),
      undefined,
    ]);
  });

  it("refuses a block past the end, and never runs a POST again", async () => {
    const { ask, requests } = lockstep(changing());
    expect((await ask(get(3))).code).toBe("4.02");
    expect([(await ask(get(1, { code: "POST" }))).code, requests.length]).toEqual(["4.08", 1]);
  });

  it("tells FETCHes apart by payload, or by progress when it is not repeated", async () => {
    const { ask, requests } = lockstep(changing());
    const fetch = (number, payload = "") => ask(get(number, { code: "FETCH", path: "", payload }));
    const [a, b] = [[await fetch(0, "a")], [await fetch(0, "b")]];
    a.push(await fetch(1, "a"));
    b.push(await fetch(1), await fetch(2, "b"));
    a.push(await fetch(2));
    expect([joined(a), joined(b), requests.length]).toEqual([pattern(40), pattern(40, 1), 2]);
  });

  it("reads a stream only as far as needed, and ends on a full block", async () => {
    let pulled = 0;
    async function* stream() {
      while (pulled < 48) yield pattern(48).subarray(pulled, (pulled += 6));
    }
    const { ask } = lockstep(() => ({ code: "2.05", payload: stream() }));
    const parts = [await ask(get(0))];
    expect(pulled).toBe(18);
    parts.push(await ask(get(1)), await ask(get(2)));
    expect([joined(parts), parts[2].Block2]).toEqual([pattern(48), block(2, false, 16)]);
  });

  it.each([
    ["time-out", ({ clock }) => clock.advance(247_000)],
    ["reset", ({ endpoint }) => endpoint.reset()],
    ["a new read", ({ ask }) => ask(get(0))],
  ])("closes a stream on %s", async (_, end) => {
    const source = () => Readable.from(Array(100).fill(pattern(20)));
    const streams = [];
    const peer = lockstep(() => ({ code: "2.05", payload: streams[streams.push(source()) - 1] }));
    await peer.ask(get(0));
    expect(streams[0].destroyed).toBe(false);
    await end(peer);
    await settle();
    expect([streams[0].destroyed, peer.errors]).toEqual([true, []]);
  });

  it("answers 5.00 when the stream fails", async () => {
    async function* stream() {
      yield pattern(20);
      throw new Error("disk");
    }
    const { ask, errors, clock } = lockstep(() => ({ code: "2.05", payload: stream() }));
    await ask(get(0));
    expect([(await ask(get(1))).code, errors.length, clock.pendingTimers]).toEqual(["5.00", 1, 0]);
  });
});
