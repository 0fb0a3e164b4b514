// Links between a VirtualAgent and a Server that count what a carrier would bill.
import { once } from "node:events";
import net from "node:net";
import { UdpTransport } from "../../src/coap/index.js";
import { DtlsTransport } from "../../src/dtls/index.js";
import { systemClock } from "../../src/lwm2m/index.js";
import { decodeMessage, encodeMessage } from "../support/coap-messages.js";
import type { VirtualAgent } from "../support/virtual-agent.js";
import { PSK } from "./contenders.js";
import { within } from "./processes.js";
import { LOCATION, Server, TOKEN_BYTES } from "./server.js";
import { TlsStation } from "./tls-station.js";
import { LOOPBACK } from "./udp.js";

export const IPV4_AND_UDP_BYTES = 28;
/** With the timestamps that Linux puts into every segment. */
const IPV4_AND_TCP_BYTES = 52;
const TLS_HEADER_BYTES = 5;

export interface MeteredLink {
  readonly server: Server;
  /** So far, in both directions. */
  bytes: number;
  close?(): Promise<unknown>;
}

/** What a real session with Leshan costs: its handshake, and each record beyond its content. */
export async function measureDtls(leshan) {
  await leshan.addPsk("bench", PSK.identity, PSK.key);
  const udp = new UdpTransport(LOOPBACK, leshan.ports.coaps);
  const wire = { up: [], down: [] };
  const tapped = {
    connect: (listener) =>
      udp.connect({
        ...listener,
        receive: (datagram) => (wire.down.push(datagram.length), listener.receive(datagram)),
      }),
    send: (datagram) => (wire.up.push(datagram.length), udp.send(datagram)),
    close: () => udp.close(),
  };
  const dtls = new DtlsTransport(tapped, {
    credentials: async () => ({
      mode: "psk",
      identity: Buffer.from(PSK.identity),
      key: Buffer.from(PSK.key, "hex"),
    }),
    serverName: LOOPBACK,
    connectionId: true,
    clock: systemClock,
  });
  let deliver;
  const next = () => within(30, "Leshan", new Promise<Buffer>((resolve) => (deliver = resolve)));
  const link = await dtls.connect({ receive: (bytes) => deliver(bytes), lost: () => {} });
  const handshake = [...wire.up, ...wire.down].reduce((sum, n) => sum + n + IPV4_AND_UDP_BYTES, 0);

  const path = "/rd?ep=bench&lwm2m=1.1";
  const register = encodeMessage({ code: "POST", id: 1, path, payload: "</3/0>" });
  dtls.send(register);
  const created = await next();
  const cost = {
    handshake,
    up: wire.up.at(-1) - register.length,
    down: wire.down.at(-1) - created.length,
  };
  leshan.observe("bench", "/3/0/16").catch(() => {});
  const { token } = decodeMessage(await next(), 0);
  dtls.close();

  const { locationPath } = decodeMessage(created, 0);
  if (!link.connectionId) throw new Error("Leshan gave no Connection ID");
  if (token.length !== TOKEN_BYTES || locationPath.length !== LOCATION.length) {
    throw new Error("Leshan's tokens or locations are not as long as those of server.ts");
  }
  return cost;
}

/** In memory, with DTLS added at the cost that `measureDtls` found. */
export function dtlsLink(rig: VirtualAgent, cost): MeteredLink {
  let client;
  const server = new Server((datagram) => {
    link.bytes += datagram.length + cost.down + IPV4_AND_UDP_BYTES;
    queueMicrotask(() => client.receive(datagram));
  });
  const link = { server, bytes: cost.handshake };
  rig.network.options.transport = () => ({
    connect: async (listener) => ((client = listener), { resumed: false, connectionId: true }),
    send(datagram) {
      link.bytes += datagram.length + cost.up + IPV4_AND_UDP_BYTES;
      server.receive(Buffer.from(datagram));
    },
    close() {},
  });
  return link;
}

/** Real TLS on loopback. Each record counts as a segment of its own, with a bare ACK in return. */
export async function tlsLink(rig: VirtualAgent): Promise<MeteredLink> {
  const station = await new TlsStation().start(PSK);
  const pass = (from: net.Socket, to: net.Socket) => {
    let held = Buffer.alloc(0);
    from.on("error", () => {}).on("close", () => to.destroy());
    from.setNoDelay().on("data", (bytes) => {
      to.write(bytes);
      held = Buffer.concat([held, bytes]);
      while (held.length >= TLS_HEADER_BYTES) {
        const length = TLS_HEADER_BYTES + held.readUInt16BE(3);
        if (length > held.length) break;
        link.bytes += length + 2 * IPV4_AND_TCP_BYTES;
        held = held.subarray(length);
      }
    });
  };
  const meter = net.createServer((near) => {
    const far = net.connect(station.port, LOOPBACK);
    pass(near, far);
    pass(far, near);
  });
  await once(meter.listen(0, LOOPBACK), "listening");
  const { port } = meter.address() as net.AddressInfo;
  rig.server.uri = `coaps+tcp://${LOOPBACK}:${port}`;
  rig.file.lwm2m.psk = PSK;
  const link = {
    server: station.server,
    bytes: 3 * IPV4_AND_TCP_BYTES,
    close: () => (meter.close(), station.stop()),
  };
  return link;
}
