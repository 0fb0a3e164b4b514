import { describe, expect, it } from "vitest";
import { settle } from "../support/virtual-clock.js";
import { block, lockstep, pattern } from "./peer.js";

const part = (number, more, fields = {}) => ({
  code: "PUT",
  path: "5/0/0",
  Block1: block(number, more, 16),
  payload: pattern(16, number),
  ...fields,
});

/** Logs the length of each body, or why it broke off. */
function storing(settings) {
  const log = [];
  const peer = lockstep(async ({ body }) => {
    log.push("begin");
    const result = await body.collect(100).catch((error) => error.code);
    await Promise.resolve();
    log.push(typeof result === "string" ? result : result.length);
    return { code: "2.04" };
  }, settings);
  return { ...peer, log };
}

describe("Block1 from the peer", () => {
  it("takes a new token with each block, and answers 2.31 until the last", async () => {
    const { ask, log, requests, clock } = storing();
    expect([await ask(part(0, true)), await ask(part(1, true))]).toMatchObject([
      { code: "2.31", Block1: block(0, true, 16) },
      { code: "2.31", Block1: block(1, true, 16) },
    ]);
    const last = await ask(part(2, false, { token: "last", payload: "x" }));
    expect(last).toMatchObject({ code: "2.04", Block1: block(2, false, 16) });
    expect([log, String(requests[0].token), clock.pendingTimers]).toEqual([
      ["begin", 33],
      "last",
      0,
    ]);
  });

  it("acknowledges a block only when the next is asked for", async () => {
    const { ask, requests, take } = lockstep(() => new Promise(() => {}));
    await ask(part(0, true));
    const chunks = requests[0].body[Symbol.asyncIterator]();
    expect([(await chunks.next()).value, take()]).toEqual([pattern(16), []]);
    void chunks.next();
    await settle();
    expect(take()).toMatchObject([{ code: "2.31" }]);
  });

  it("answers 4.08 to a block out of order", async () => {
    const { ask, log } = storing();
    expect((await ask(part(1, true))).code).toBe("4.08");
    await ask(part(0, true));
    expect((await ask(part(2, true))).code).toBe("4.08");
    expect(log).toEqual(["begin", "PROTOCOL"]);
  });

  it("never appends a repeated block", async () => {
    const { ask, log } = storing();
    const first = part(0, true, { id: 900 });
    const codes = [];
    const [one, two] = [part(1, true), part(2, true)];
    for (const each of [first, first, one, one, first, two, one, part(3, false)]) {
      codes.push((await ask(each)).code);
    }
    expect(codes.join(" ")).toBe("2.31 2.31 2.31 2.31 2.31 2.31 4.08 2.04");
    expect(log).toEqual(["begin", 64]);
  });

  it.each([
    ["a new block 0", [part(0, true), part(1, false)], 32],
    ["a plain PUT", [{ code: "PUT", path: "5/0/0", payload: "\0" }], 1],
  ])("restarts on %s, once the old handler has finished", async (_, messages, length) => {
    const { ask, log, clock } = storing({ maxOpenTransfers: 1 });
    for (const message of [part(0, true), part(1, true), ...messages]) await ask(message);
    expect([log, clock.pendingTimers]).toEqual([["begin", "ABORTED", "begin", length], 0]);
  });

  it("answers 4.13 with Size1, at once if the size was announced", async () => {
    const { ask } = lockstep(async ({ body }) => (await body.collect(20), { code: "2.04" }));
    const refusal = { code: "4.13", Size1: 20 };
    expect(await ask(part(0, true, { Size1: 2 ** 32 - 1 }))).toMatchObject(refusal);
    expect([await ask(part(0, true)), await ask(part(1, true))]).toMatchObject([{}, refusal]);
    expect((await ask(part(2, true))).code).toBe("4.08");
    expect(await ask({ code: "PUT", payload: pattern(21) })).toMatchObject(refusal);
  });

  it("gives a refusal made between blocks to the next block", async () => {
    let refuse;
    const { ask, clock } = lockstep(({ body }) => {
      body.collect(100).catch(() => {});
      return new Promise((resolve) => (refuse = resolve));
    });
    await ask(part(0, true));
    refuse({ code: "4.05" });
    await settle();
    expect([(await ask(part(1, true))).code, clock.pendingTimers]).toEqual(["4.05", 0]);
  });

  it("limits open transfers, and frees them by time-out and by reset", async () => {
    const { ask, log, clock, endpoint, take } = storing({ maxOpenTransfers: 1 });
    await ask(part(0, true));
    expect((await ask(part(0, true, { path: "b" }))).code).toBe("5.03");
    await clock.advance(247_000);
    expect((await ask(part(0, true, { path: "b" }))).code).toBe("2.31");
    endpoint.reset();
    await settle();
    expect(log).toEqual(["begin", "TIMEOUT", "begin", "ABORTED"]);
    expect([take(), clock.pendingTimers]).toEqual([[], 0]);
  });

  it("asks for its own smaller size, and refuses a short block", async () => {
    const { ask, log } = storing({ blockSize: 16 });
    const first = await ask(part(0, true, { Block1: block(0, true, 64), payload: pattern(64) }));
    expect(first.Block1).toBe(block(0, true, 16));
    expect((await ask(part(4, true, { payload: "short" }))).code).toBe("4.00");
    await ask(part(4, false));
    expect(log).toEqual(["begin", 80]);
  });
});
