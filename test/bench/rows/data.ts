import { UdpTransport } from "../../../src/coap/index.js";
import { DtlsTransport } from "../../../src/dtls/index.js";
import { systemClock } from "../../../src/lwm2m/index.js";
import { decodeMessage, encodeMessage } from "../../support/coap-messages.js";
import { startLeshanServer } from "../../support/leshan.js";
import { seededRandom } from "../../support/seeded.js";
import { sentValues, VirtualAgent } from "../../support/virtual-agent.js";
import { VirtualClock } from "../../support/virtual-clock.js";
import { PSK } from "../contenders.js";
import { atMost, type Run } from "../figures.js";
import { within } from "../processes.js";
import { LOCATION, Server, TOKEN_BYTES } from "../server.js";
import { LOOPBACK } from "../udp.js";

const IPV4_AND_UDP_BYTES = 28;
const KNOTS_PER_KMH = 0.5399568035;
const PATHS = ["/3346/0/5700", "/3346/1/5700", "/3332/0/5705"];
const LIMITS_MB = { notified: 4.5, "hourly batches": 2 };
const LIFETIMES = { "default lifetime": undefined, "lifetime 1 h": 3600 };

/** What a real session with Leshan costs: its handshake, and each record beyond its content. */
async function measureDtls(leshan) {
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

/** Tenths of km/h, which in knots take all 8 bytes of a double. Each differs from the last. */
function* readings(quantities: number) {
  const random = seededRandom(8);
  for (let minute = 0; ; minute++) {
    const draw = (range) => 2 * Math.floor((random() * range) / 2) + (minute % 2);
    const knots = ((200 + draw(300)) / 10) * KNOTS_PER_KMH;
    const gustKnots = ((500 + draw(200)) / 10) * KNOTS_PER_KMH;
    yield quantities === 1 ? { knots } : { knots, gustKnots, directionDegrees: draw(360) };
  }
}

/** The agent's own source on virtual time, counting every datagram in both directions. */
async function simulate({ minutes, quantities, batched, lifetimeSeconds }, cost) {
  const solid = { colour: "#000000", action: "solid" };
  const rig = new VirtualAgent({
    lwm2m: { lifetimeSeconds, history: { enabled: batched, batchSeconds: 3600 } },
    // Each blink would be a timer.
    display: {
      segments: [{ windMin: 0, firstLed: 0, lastLed: 15, ...solid }],
      states: { blank: solid, noConnection: solid },
    },
  });
  rig.recording = rig.driver.recording = false;
  let [bytes, values, updates, client] = [cost.handshake, 0, 0, undefined];
  const server = new Server((datagram) => {
    bytes += datagram.length + cost.down + IPV4_AND_UDP_BYTES;
    queueMicrotask(() => client.receive(datagram));
  });
  rig.network.options.transport = () => ({
    connect: async (listener) => ((client = listener), { resumed: false, connectionId: true }),
    send(datagram) {
      bytes += datagram.length + cost.up + IPV4_AND_UDP_BYTES;
      server.receive(Buffer.from(datagram));
    },
    close() {},
  });
  server.on("update", () => updates++);
  server.on("notification", () => values++);
  server.on("send", ({ payload }) => (values += sentValues(payload).length));

  await rig.start();
  const wind = readings(quantities);
  for (let minute = 0; minute < minutes; minute++) {
    rig.source.give(wind.next().value);
    if (minute === 0 && !batched) {
      await rig.advance();
      for (const path of PATHS.slice(0, quantities)) await server.observe(path);
      values += quantities;
    }
    // While all is well nothing goes to disk, so the rig's slow wait for the disk is left out.
    await VirtualClock.prototype.advance.call(rig.clock, 60_000);
  }
  const result = { megabytes: bytes / 1e6, updates };
  await rig.close();
  if (values !== minutes * quantities) {
    throw new Error(`${values} of ${minutes * quantities} values arrived`);
  }
  return result;
}

export async function measure({ quick }: Run) {
  const [minutes, span] = quick ? [120, "2 hours"] : [31 * 24 * 60, "31 days"];
  const leshan = await startLeshanServer();
  const cost = await measureDtls(leshan).finally(() => leshan.stop());
  const figures = [
    {
      name: "DTLS with Leshan: handshake; record up, down",
      value: `${cost.handshake} bytes; +${cost.up}, +${cost.down}`,
    },
  ];
  for (const [what, quantities] of Object.entries({ wind: 1, "three values": 3 })) {
    for (const [how, limit] of Object.entries(LIMITS_MB)) {
      for (const [lifetime, lifetimeSeconds] of Object.entries(LIFETIMES)) {
        const plan = { minutes, quantities, batched: how !== "notified", lifetimeSeconds };
        const { megabytes, updates } = await simulate(plan, cost);
        figures.push({
          name: `${what}, ${how}, ${lifetime}`,
          value: `${megabytes.toFixed(2)} MB in ${span}, ${updates} Updates`,
          ...atMost(megabytes, quantities === 1 ? limit : undefined, " MB"),
        });
      }
    }
  }
  return figures;
}
