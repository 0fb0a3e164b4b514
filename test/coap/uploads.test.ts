import { describe, expect, it } from "vitest";
import { block, lockstep, outcome } from "./peer.js";

const part = (letter, number, more, fields = {}) => ({
  code: "PUT",
  path: "a",
  Block1: block(number, more, 16),
  payload: letter.repeat(16),
  ...fields,
});

/** Gives the answers to the blocks, and the first letter of each block of each body that was taken. */
async function upload(blocks) {
  const bodies = [];
  const { ask } = lockstep(async ({ body }) => {
    bodies.push(String(await body.collect(100)).replace(/(.).{15}/g, "$1"));
    return { code: "2.04" };
  });
  const codes = [];
  for (const each of blocks) codes.push((await ask(each)).code);
  return [codes.join(" "), bodies];
}

describe("two uploads to one URI", () => {
  const inTurn = (a, b, count = 2) =>
    Array.from({ length: count }, (_, number) => [
      part("a", number, number < count - 1, a),
      part("b", number, number < count - 1, b),
    ]).flat();

  it.each([
    [{ 292: "1" }, { 292: "2" }],
    [{}, { 292: "" }],
    [{ 292: ["1", "2"] }, { 292: "12" }],
  ])("both arrive whole with the Request-Tags %j and %j", async (a, b) => {
    expect(await upload(inTurn(a, b))).toEqual(["2.31 2.31 2.04 2.04", ["aa", "bb"]]);
  });

  it("do not take a block with a tag that neither began with", async () => {
    const blocks = [part("a", 0, true, { 292: "1" }), part("b", 1, false, { 292: "2" })];
    expect(await upload(blocks)).toEqual(["2.31 4.08", []]);
  });

  it("are told apart by their tokens, without tags", async () => {
    expect(await upload(inTurn({ token: "a" }, { token: "b" }))).toEqual([
      "2.31 2.31 4.08 2.04",
      ["bb"],
    ]);
  });

  it("are not spliced when only their blocks or sizes differ", async () => {
    expect(await upload(inTurn({}, {}, 3))).toEqual(["2.31 2.31 2.31 4.08 4.08 4.08", []]);
    const sized = [part("a", 0, true, { Size1: 32 }), part("b", 0, true, { Size1: 48 })];
    expect(await upload([...sized, part("a", 1, false)])).toEqual(["2.31 2.31 4.08", []]);
  });

  it.each([[{}], [{ Size1: 32 }], [{ token: "" }]])(
    "are refused when a last block may be either's, with %j, and can then be sent again",
    async (fields) => {
      const again = [part("b", 0, true, fields), part("b", 1, false, fields)];
      expect(await upload([...inTurn(fields, fields), ...again])).toEqual([
        "2.31 2.31 4.08 4.08 2.31 2.04",
        ["bb"],
      ]);
    },
  );

  it.each([
    ["is the same", "b", {}, {}, "bb"],
    ["has another size", "a", { Size1: 40 }, { Size1: 32 }, "bb"],
    ["keeps its own token", "a", {}, { token: "b" }, "bb"],
    ["is longer", "a", {}, {}, "bbb"],
  ])("are a restart when the second %s", async (_, letter, first, second, body) => {
    const blocks = [...body].map((each, at) => part(each, at, at < body.length - 1, second));
    expect((await upload([part(letter, 0, true, first), ...blocks]))[1]).toEqual([body]);
  });

  it("end with a plain PUT, whatever the tag", async () => {
    const plain = part("c", 0, false, { Block1: undefined });
    const blocks = [part("a", 0, true, { 292: "1" }), plain, part("a", 1, false, { 292: "1" })];
    expect(await upload(blocks)).toEqual(["2.31 2.04 4.08", ["c"]]);
  });
});

describe("what never returns", () => {
  const never = () => new Promise(() => {});

  it("a handler is answered for, and its place is freed", async () => {
    const { ask, clock, take } = lockstep(never);
    await ask({ code: "POST", type: "NON" });
    await clock.advance(742_000);
    expect([take().map(({ code }) => code), clock.pendingTimers]).toEqual([["5.03"], 0]);
  });

  it("an upload's handler holds up the next to its URI only for a while", async () => {
    const { ask, clock, requests } = lockstep(never);
    await ask(part("a", 0, true));
    await ask(part("b", 0, true));
    expect(requests).toHaveLength(1);
    await clock.advance(247_000);
    expect(requests).toHaveLength(2);
    await clock.advance(3_600_000);
    expect(clock.pendingTimers).toBe(0);
  });

  it("a notification's stream ends the observation", async () => {
    const { ask, endpoint, requests, clock, take } = lockstep();
    await ask({ code: "GET", Observe: 0 });
    const payload = { [Symbol.asyncIterator]: () => ({ next: never }) };
    const reply = { code: "2.05", observe: 1, payload };
    const sent = outcome(
      endpoint.notify({ request: requests[0], reply, confirmable: false, onReset() {} }),
    );
    await clock.advance(247_000);
    expect([await sent, take().map(({ code }) => code)]).toEqual([undefined, ["5.00"]]);
  });
});
