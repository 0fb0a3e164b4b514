import { once } from "node:events";
import { createServer } from "node:net";
import { describe, expect, it, onTestFinished } from "vitest";
import { DEFAULT_PARAMETERS } from "../../src/coap/index.js";
import { TcpTransport } from "../../src/coap/tcp/index.js";
import { until } from "../dtls/support.js";
import { VirtualClock } from "../support/virtual-clock.js";

async function listening(host = "127.0.0.1", port = 0) {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(port, host), "listening");
  onTestFinished(() => void (server.close(), sockets.forEach((socket) => socket.destroy())));
  const accepted = async (count = 1) => (
    await until(() => expect(sockets).toHaveLength(count)),
    sockets.at(-1)
  );
  return { port: server.address().port, accepted };
}

function transportTo(
  port,
  addresses = ["127.0.0.1"],
  lookup = async () => addresses.map((address) => ({ address })),
) {
  const clock = new VirtualClock();
  const transport = new TcpTransport("a.test", port, {
    clock,
    lookup,
    parameters: DEFAULT_PARAMETERS,
  });
  onTestFinished(() => transport.close());
  const [heard, losses, congestion] = [[], [], []];
  const connect = () =>
    transport.connect({
      receive: (bytes) => heard.push(String(bytes)),
      lost: ({ message }) => losses.push(message),
      congested: (isCongested) => congestion.push(isCongested),
    });
  return { transport, clock, connect, heard, losses, congestion };
}

describe("a TCP transport", () => {
  it("passes over an address that refuses, and next time one that said nothing", async () => {
    const mute = await listening("127.0.0.2");
    const talking = await listening("127.0.0.1", mute.port);
    const { connect, heard } = transportTo(mute.port, ["127.0.0.3", "127.0.0.2", "127.0.0.1"]);
    await connect();
    await mute.accepted();
    await connect();
    (await talking.accepted()).write("hello");
    await until(() => expect(heard).toEqual(["hello"]));
    await connect();
    await talking.accepted(2);
  });

  it("says when nothing listens, and when the server hangs up", async () => {
    const { port, accepted } = await listening();
    await expect(transportTo(port, ["127.0.0.2"]).connect()).rejects.toThrow(
      /nothing listens at a\.test/,
    );
    const { connect, losses, clock } = transportTo(port);
    await connect();
    (await accepted()).end("bye");
    await until(() =>
      expect([losses, clock.pendingTimers]).toEqual([["the server closed the connection"], 0]),
    );
  });

  it("is interrupted by close while the name is resolved", async () => {
    const { connect, transport } = transportTo(1, [], () => new Promise(() => {}));
    const connecting = connect();
    transport.close();
    await expect(connecting).rejects.toThrow(/closed while connecting/);
  });

  it("lets what was sent leave before it closes", async () => {
    const { port, accepted } = await listening();
    const { connect, transport, losses } = transportTo(port);
    await connect();
    transport.send(Buffer.from("bye"));
    transport.close();
    expect([(await (await accepted()).toArray()).join(""), losses]).toEqual(["bye", []]);
  });

  it("stops reading while the server does", async () => {
    const { port, accepted } = await listening();
    const { connect, transport, congestion, heard } = transportTo(port);
    await connect();
    const server = await accepted();
    for (let sent = 0; congestion.length === 0 && sent < 1024; sent++)
      transport.send(Buffer.alloc(65_536));
    await new Promise((resolve) => server.write("more", resolve));
    expect([congestion, heard]).toEqual([[true], []]);
    server.resume();
    await until(() => expect([congestion, heard]).toEqual([[true, false], ["more"]]));
  });
});
