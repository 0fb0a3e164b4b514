import { createSocket, Socket } from "node:dgram";
import { once } from "node:events";
import { networkInterfaces } from "node:os";
import { expect, it, onTestFinished, vi } from "vitest";
import { UdpTransport } from "../../src/coap/index.js";

const hasIpv6 = Object.values(networkInterfaces())
  .flat()
  .some(({ address }) => address === "::1");
const listener = () => ({ receive: vi.fn(), lost: vi.fn() });
const until = (check) => vi.waitFor(check, { timeout: 20_000 });

async function server(address = "127.0.0.1", port = 0) {
  const socket = createSocket(address.includes(":") ? "udp6" : "udp4").bind(port, address);
  await once(socket, "listening");
  onTestFinished(() => void socket.close());
  return socket;
}

function transportTo(host, port, options) {
  const transport = new UdpTransport(host, port, options);
  onTestFinished(() => transport.close());
  return transport;
}

it.for(["127.0.0.1", "::1"])("hears only its peer at %s", async (address, { skip }) => {
  skip(address === "::1" && !hasIpv6, "no IPv6 loopback");
  const [peer, stranger, events] = [await server(address), await server(address), listener()];
  const transport = transportTo(address, peer.address().port);
  expect(await transport.connect(events)).toEqual({ resumed: false, connectionId: false });
  transport.send(Buffer.from("hello"));
  const [, from] = await once(peer, "message");
  await new Promise((resolve) => stranger.send("junk", from.port, address, resolve));
  peer.send("reply", from.port, address);
  await until(() => expect(events.receive.mock.calls).toEqual([[Buffer.from("reply")]]));
});

it("lets an instant answer leave, though it is closed in the same breath", async () => {
  const peer = await server();
  const transport = transportTo("127.0.0.1", peer.address().port);
  const receive = () => (transport.send(Buffer.from("answer")), transport.close());
  await transport.connect({ ...listener(), receive });
  transport.send(Buffer.from("hello"));
  const [, from] = await once(peer, "message");
  peer.send("request", from.port, "127.0.0.1");
  expect(String((await once(peer, "message"))[0])).toBe("answer");
});

it("takes a failed send for loss, and lets datagrams leave before it closes", async () => {
  const [peer, events] = [await server(), listener()];
  const transport = transportTo("127.0.0.1", peer.address().port);
  transport.send(Buffer.from("no link"));
  await transport.connect(events);
  transport.send(Buffer.alloc(70_000));
  transport.send(Buffer.from("bye"));
  transport.close();
  expect(String((await once(peer, "message"))[0])).toBe("bye");
  expect(events.lost).not.toHaveBeenCalled();
});

it("reports a server that has gone as a lost link", async () => {
  const peer = createSocket("udp4").bind(0, "127.0.0.1");
  await once(peer, "listening");
  const [transport, events] = [transportTo("127.0.0.1", peer.address().port), listener()];
  await transport.connect(events);
  peer.close();
  transport.send(Buffer.from("anyone?"));
  await until(() => expect(events.lost).toHaveBeenCalledOnce());
  expect(events.lost.mock.calls[0][0].message).toMatch(/nothing listens at 127.0.0.1/);
});

/** Stands in for the kernel: sends fail, and a new socket finds no route or this source address. */
async function outage(code, source) {
  const [peer, events] = [await server(), listener()];
  const transport = transportTo("127.0.0.1", peer.address().port);
  await transport.connect(events);
  transport.send(Buffer.from("before"));
  const [, from] = await once(peer, "message");
  const fail = (...args) => queueMicrotask(() => args.at(-1)(Object.assign(new Error(), { code })));
  onTestFinished(() => void vi.restoreAllMocks());
  vi.spyOn(Socket.prototype, "send").mockImplementation(fail);
  const connects = vi.spyOn(Socket.prototype, "connect");
  const closes = vi.spyOn(Socket.prototype, "close");
  if (source) vi.spyOn(Socket.prototype, "address").mockReturnValue({ address: source });
  else connects.mockImplementation(fail);
  for (let count = 0; count < 10; count++) transport.send(Buffer.from("during"));
  await until(() => expect(closes).toHaveBeenCalled());
  expect(connects).toHaveBeenCalledOnce();
  vi.restoreAllMocks();
  return { peer, events, transport, from };
}

it.for(["ENETUNREACH", "EINVAL", "EADDRNOTAVAIL"])(
  "reports a lost link if %s comes with a new address of its own",
  async (code) => {
    const { events } = await outage(code, "127.0.0.9");
    expect(events.lost).toHaveBeenCalledOnce();
    expect(events.lost.mock.calls[0][0].message).toMatch(/from 127.0.0.1 to 127.0.0.9/);
  },
);

it.for([
  ["no route", undefined],
  ["the same address", "127.0.0.1"],
])("keeps its link and port through an outage with %s", async ([, source]) => {
  const { peer, events, transport, from } = await outage("ENETUNREACH", source);
  transport.send(Buffer.from("after"));
  expect((await once(peer, "message"))[1].port).toBe(from.port);
  expect(events.lost).not.toHaveBeenCalled();
});

it("resolves anew, leaves a silent address and stays with one that answers", async () => {
  const { port } = (await server()).address();
  const talker = await server("127.0.0.2", port);
  talker.on("message", (bytes, from) => talker.send(bytes, from.port, from.address));
  const lookup = vi.fn(async () => [{ address: "127.0.0.1" }, { address: "127.0.0.2" }]);
  const transport = transportTo("server.test", port, { lookup });
  await transport.connect(listener());
  for (const events of [listener(), listener()]) {
    await transport.connect(events);
    transport.send(Buffer.from("x"));
    await until(() => expect(events.receive).toHaveBeenCalled());
  }
  expect(lookup).toHaveBeenCalledTimes(3);
});

it("says why it cannot connect, also when closed during the look-up", async () => {
  const failing = transportTo("server.test", 1, { lookup: async () => [] });
  await expect(failing.connect(listener())).rejects.toThrow(/cannot resolve server.test/);
  await expect(transportTo("127.0.0.1", 0).connect(listener())).rejects.toThrow(/cannot reach/);
  const hanging = transportTo("server.test", 1, { lookup: () => new Promise(() => {}) });
  const connecting = hanging.connect(listener());
  hanging.close();
  await expect(connecting).rejects.toThrow(/closed while connecting/);
});

it("takes the local port that it is asked to, unless that is in use", async () => {
  const peer = await server();
  const [first, second, third] = [1, 2, 3].map(() => transportTo("127.0.0.1", peer.address().port));
  await first.connect(listener());
  const { localPort } = first;
  second.preferLocalPort(localPort);
  await second.connect(listener());
  first.close();
  third.preferLocalPort(localPort);
  await third.connect(listener());
  third.send(Buffer.from("hello"));
  const [, from] = await once(peer, "message");
  expect([first.localPort, second.localPort === localPort, from.port]).toEqual([
    undefined,
    false,
    localPort,
  ]);
});
