import { describe, expect, it } from "vitest";
import { Connection } from "../../src/lwm2m/lifecycle/connection.js";
import { peerOf, resourceAt } from "../../src/lwm2m/lifecycle/peer.js";
import { resolveSettings } from "../../src/lwm2m/settings.js";
import { overTcp } from "../support/tcp-bridge.js";
import { settle, VirtualClock } from "../support/virtual-clock.js";
import { outcome, unpack } from "./peer.js";

const never = () => new Promise(() => {});

function connectionTo(
  uri,
  options = {},
  connect = async () => ({ resumed: false, connectionId: false }),
) {
  const clock = new VirtualClock();
  const [sent, losses] = [[], []];
  const udp = { connect, send: (datagram) => sent.push(datagram), close() {} };
  const tcp = overTcp(udp);
  const transports = { transport: () => udp, tcpTransport: () => tcp };
  const settings = resolveSettings({ clock, ...transports, ...options });
  const connection = new Connection(
    peerOf({ lwm2mServerUri: uri, securityMode: 3 }, never),
    settings,
    () => ({ code: "4.04" }),
    ({ message }) => losses.push(message),
  );
  return { connection, clock, sent, losses, tcp, settings };
}

describe("a server's address", () => {
  it.each([
    ["coap://LwM2M.Example:1", "lwm2m.example"],
    ["coap://127.0.0.1", undefined],
    ["coap://[::1]", undefined],
  ])("%s gives the Uri-Host %s", async (uri, host) => {
    const { connection, sent } = connectionTo(uri, { coap: { nstart: 2 } });
    await connection.connect();
    void outcome(connection.request("Update", { method: "POST", path: ["rd", "1"] }));
    void outcome(connection.download({ path: ["file"] }).next());
    await settle();
    const hosts = sent.map((datagram) =>
      unpack(datagram)["Uri-Host"] ? datagram.toString("latin1", 10, 23) : undefined,
    );
    expect(hosts).toEqual([host, host]);
  });

  it("keeps its path and query for requests, and the query out of messages", () => {
    const { peer } = connectionTo("coap://a/b%2Fc?key=s%26t&ep=theirs&flag").connection;
    expect([peer.uri, resourceAt(peer, "rd", ["ep=ours"])]).toEqual([
      "coap://a/b%2Fc",
      { path: ["b/c", "rd"], query: ["key=s&t", "flag", "ep=ours"] },
    ]);
  });
});

describe("connecting", () => {
  it("ends although the transport never answers, and at once on close", async () => {
    const { connection, clock } = connectionTo("coap://a", {}, never);
    const attempt = () => connection.connect().catch(({ message }) => message);
    const patient = attempt();
    await clock.advance(494_000);
    const hasty = attempt();
    connection.close();
    expect([await patient, await hasty, clock.pendingTimers]).toEqual([
      expect.stringMatching(/has not ended after 494 s/),
      expect.stringMatching(/closed while connecting/),
      0,
    ]);
  });

  it("gives a reason even for an error without a message", async () => {
    const refusal = new AggregateError([new Error("first"), new Error("second")]);
    const { connection } = connectionTo("coap://a", {}, () => Promise.reject(refusal));
    await expect(connection.connect()).rejects.toThrow(/failed: first; second$/);
  });
});

describe("a TCP connection", () => {
  it.each([
    [{}, 600],
    [{ keepAliveSeconds: 50 }, 50],
  ])(
    "with %j is pinged after %i s of silence, and lost without a Pong",
    async (options, seconds) => {
      const { connection, clock, tcp, losses } = connectionTo("coap+tcp://a", options);
      await connection.connect();
      await clock.advance(3 * seconds * 1000);
      expect([tcp.pings, losses]).toEqual([3, []]);
      tcp.silent = true;
      await clock.advance((seconds + 93) * 1000);
      expect(losses).toEqual([expect.stringMatching(/did not answer a Ping/)]);
      expect([connection.link, clock.pendingTimers]).toEqual([undefined, 0]);
    },
  );

  it("follows a new keep-alive at once", async () => {
    const { connection, clock, tcp, settings } = connectionTo("coap+tcp://a");
    await connection.connect();
    settings.keepAliveMs = 30_000;
    connection.reviewKeepAlive();
    await clock.advance(100_000);
    expect([tcp.pings, clock.pendingTimers]).toEqual([3, 1]);
  });

  it("is not pinged while asleep", async () => {
    const { connection, clock, tcp } = connectionTo("coap+tcp://a");
    await connection.connect();
    connection.deaf = true;
    await clock.advance(86_400_000);
    expect(tcp.pings).toBe(0);
  });

  it("fails its requests with the reason when it is lost, and can be made again", async () => {
    const { connection, tcp, losses } = connectionTo("coap+tcp://a");
    await connection.connect();
    const request = connection.request("Send", { method: "POST", path: ["dp"] });
    tcp.hangUp();
    await expect(request).rejects.toThrow(/Send to .* the server closed the connection/);
    expect([(await connection.connect()).resumed, losses.length]).toEqual([false, 1]);
  });
});
