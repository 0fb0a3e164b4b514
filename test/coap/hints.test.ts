import { describe, expect, it } from "vitest";
import { block, lockstep, pattern } from "./peer.js";

const post = { method: "POST", path: ["rd"], payload: pattern(100) };
const echoOf = ({ datagram }) => datagram.includes("fresh");

describe("Echo", () => {
  it("in a 4.01 has the request repeated with it, once", async () => {
    const { endpoint, take, answer } = lockstep();
    const response = endpoint.request(post);
    const [first] = take();
    const again = await answer(first, { code: "4.01", 252: "fresh" });
    expect([echoOf(again), again.payload]).toEqual([true, first.payload]);
    expect(again.token).not.toEqual(first.token);
    await answer(again, { code: "2.01" });
    expect((await response).code).toBe("2.01");
    void endpoint.request(post);
    expect(echoOf(take()[0])).toBe(false);
  });

  it("is a refusal when it never ends, as is a 4.01 without it", async () => {
    const { endpoint, take, answer } = lockstep();
    const responses = [endpoint.request(post)];
    let tries = 0;
    for (let [sent] = take(); sent; tries++) sent = await answer(sent, { code: "4.01", 252: "x" });
    responses.push(endpoint.request(post));
    expect([tries, await answer(take()[0], { code: "4.01" })]).toEqual([3, undefined]);
    expect(await Promise.all(responses)).toMatchObject([{ code: "4.01" }, { code: "4.01" }]);
  });

  it("repeats only the block that drew it, and from a success goes with the next request", async () => {
    const { endpoint, take, answer } = lockstep(undefined, { blockSize: 32 });
    void endpoint.request(post);
    const second = await answer(take()[0], { code: "2.31", 252: "fresh" });
    const third = await answer(second, { code: "2.31" });
    const again = await answer(third, { code: "4.01", 252: "fresh" });
    expect([second, third, again].map(echoOf)).toEqual([true, false, true]);
    expect(again.Block1).toBe(block(2, true, 32));
  });
});

describe("4.13", () => {
  it.each([
    ["with nothing", {}, block(0, true, 64)],
    ["with Size1", { Size1: 40 }, block(0, true, 32)],
    ["with a smaller Block1", { Block1: block(0, true, 16) }, block(0, true, 16)],
    ["with a Block1 that the body fits", { Block1: block(0, true, 256) }, block(0, false, 256)],
    ["with a Size1 below any block", { Size1: 8 }, undefined],
  ])("to one message, %s, is a hint to use blocks", async (_, hint, expected) => {
    const { endpoint, take, answer } = lockstep();
    const response = endpoint.request(post);
    const again = await answer(take()[0], { code: "4.13", ...hint });
    expect(again?.Block1).toBe(expected);
    if (again) expect(await answer(again, { code: "4.13", ...hint })).toBeUndefined();
    expect((await response).code).toBe("4.13");
  });

  it("to a later block starts again in each smaller size that it names", async () => {
    const { endpoint, take, answer } = lockstep(undefined, { blockSize: 64 });
    void endpoint.request(post);
    const second = await answer(take()[0], { code: "2.31" });
    const smaller = await answer(second, { code: "4.13", Block1: block(1, false, 32) });
    const smallest = await answer(smaller, { code: "4.13", Size1: 20 });
    expect([smaller.Block1, smallest.Block1]).toEqual([block(0, true, 32), block(0, true, 16)]);
  });

  it("with a limit on the whole body is final", async () => {
    const { endpoint, take, answer } = lockstep(undefined, { blockSize: 32 });
    const response = endpoint.request(post);
    expect(await answer(take()[0], { code: "4.13", Size1: 80 })).toBeUndefined();
    expect((await response).code).toBe("4.13");
  });
});

describe("options without a field", () => {
  const options = [2000, 2, 21].map((number) => ({ number, value: pattern(number % 1700) }));

  it("go out in order, and come back", async () => {
    const { endpoint, take, answer } = lockstep();
    const response = endpoint.request({ method: "GET", host: "a.example", path: ["a"], options });
    const [sent] = take();
    expect(Object.keys(sent)).toEqual(expect.arrayContaining(["2", "21", "2000", "Uri-Host"]));
    await answer(sent, { code: "2.01", "Location-Query": ["a=1", "b"], 65000: "x" });
    expect(await response).toMatchObject({
      locationQuery: ["a=1", "b"],
      options: [{ number: 65000, value: Buffer.from("x") }],
    });
  });

  it("reach the handler, a critical one only if its owner reads it", async () => {
    const handler = ({ options }) => ({ code: "2.05", options });
    const { ask } = lockstep(handler, { criticalOptions: [2051] });
    expect(await ask({ code: "GET", 2050: 7, 2051: 8 })).toMatchObject({ 2050: 7, 2051: 8 });
    expect((await ask({ code: "GET", 2055: 8 })).code).toBe("4.02");
  });
});
