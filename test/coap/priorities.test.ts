import { describe, expect, it } from "vitest";
import { registered } from "../lwm2m/rig.js";
import { lockstep, outcome, pattern } from "./peer.js";

const update = { method: "POST", path: ["rd", "1"], priority: "urgent" };

async function withNotifications(count, settings = {}) {
  const peer = lockstep(undefined, { ackRandomFactor: 1, ...settings });
  await peer.ask({ code: "GET", Observe: 0 });
  const notification = { request: peer.requests[0], confirmable: true, onReset() {} };
  const results = Array.from({ length: count }, (_, observe) =>
    outcome(peer.endpoint.notify({ ...notification, reply: { code: "2.05", observe } })),
  );
  return { ...peer, results };
}

describe("an urgent request", () => {
  it("goes next, and the queue then goes on in order", async () => {
    const { endpoint, take, empty, answer } = await withNotifications(10);
    void endpoint.request(update);
    const [first, ...others] = take();
    const next = await empty("ACK", first);
    expect([others, next["Uri-Path"]]).toEqual([[], ["rd", "1"]]);
    expect((await answer(next, { code: "2.04" })).Observe).toBe(1);
  });

  it("waits one time-out at most for a message that is lost", async () => {
    const { endpoint, take, clock, answer } = await withNotifications(10);
    const response = endpoint.request(update);
    await clock.advance(2000);
    const sent = take();
    expect(sent.map(({ code }) => code)).toEqual(["2.05", "2.05", "0.02"]);
    expect(await answer(sent[2], { code: "2.04" })).toBeUndefined();
    expect((await response).code).toBe("2.04");
  });

  it("keeps to NSTART among its own kind", async () => {
    const { endpoint, take, clock } = await withNotifications(0);
    for (const name of "ab") void outcome(endpoint.request({ ...update, path: [name] }));
    await clock.advance(30_000);
    expect(new Set(take().map(({ id }) => id)).size).toBe(1);
  });

  it("passes a long upload and a full queue", async () => {
    const { endpoint, take, clock } = await withNotifications(4096, { blockSize: 16 });
    void outcome(endpoint.request({ method: "POST", path: ["dp"], payload: pattern(100) }));
    void endpoint.request({ ...update, payload: pattern(100) });
    await clock.advance(2000);
    expect(take().at(-1)["Uri-Path"]).toEqual(["rd", "1"]);
  });
});

it("an Update that mends a link does not wait for ten unanswered notifications", async () => {
  const account = { lifetimeSeconds: 86_400, defaultMaxPeriodSeconds: 10 };
  const { server, clock } = await registered({ account, confirmableNotifications: true });
  for (let i = 0; i < 10; i++) await server.observe("/1/0/1", { token: `t${i}` });
  server.drop(Infinity, "notification");
  // The first notification gives up within 93 s, and the second holds the link for 3 s at most.
  await clock.advance((10 + 93 + 3) * 1000);
  expect(server.of("update")).toHaveLength(1);
});
