import { createSocket } from "node:dgram";
import { once } from "node:events";
import { expect, it, onTestFinished, vi } from "vitest";
import { startRelay } from "../support/udp-relay.js";

/** A client, and through the relay a server that answers with the port it saw. */
async function relayed() {
  const server = createSocket("udp4", (_, from) =>
    server.send(String(from.port), from.port, "127.0.0.1"),
  );
  await once(server.bind(0, "127.0.0.1"), "listening");
  const relay = await startRelay(server.address().port);
  const client = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(async () => {
    server.close();
    client.close();
    await relay.close();
  });
  return {
    relay,
    send: () => client.send("ping", relay.port, "127.0.0.1"),
    answer: async () => Number(String((await once(client, "message"))[0])),
  };
}

it("changes its source port, counts and replays", async () => {
  const { relay, send, answer } = await relayed();
  send();
  const before = await answer();
  await relay.changeSourcePort();
  void relay.replay(relay.recorded("toServer")[0]);
  expect(await answer()).toBe(relay.sourcePort());
  expect(relay.sourcePort()).not.toBe(before);
  expect(relay.count("toServer")).toEqual({ datagrams: 1, bytes: 4, dropped: 0 });
});

it("drops the same datagrams for the same seed", async () => {
  async function losses() {
    const { relay, send } = await relayed();
    relay.dropShare(1 / 3, 7);
    for (let sent = 0; sent < 60; sent++) send();
    await vi.waitFor(() => {
      const { datagrams, dropped } = relay.count("toServer");
      expect([datagrams, relay.count("toClient").datagrams]).toEqual([60, 60 - dropped]);
    }, 30_000);
    return relay.recorded("toServer").map((datagram) => datagram.dropped);
  }
  const first = await losses();
  expect(await losses()).toEqual(first);
  expect(first.filter(Boolean).length).toBeGreaterThan(10);
  expect(first.filter(Boolean).length).toBeLessThan(30);
});
