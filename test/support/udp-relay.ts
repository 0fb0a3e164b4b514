// A loopback UDP relay between one client and one server: a NAT, a bad link and a wire tap.
//
//   const relay = await startRelay(leshan.ports.coaps);   // the client talks to relay.url("coaps")
//   await relay.changeSourcePort();                       // as a NAT that forgot its mapping
//   relay.dropShare(1 / 3, 7);                            // seeded; 1 cuts the link, 0 mends it
//   relay.delay(1000);                                    // each way
//   relay.dropWhere((datagram) => datagram.direction === "toClient");
//   relay.count("toServer");                              // { datagrams, bytes, dropped }
//   await relay.replay(relay.recorded("toClient").at(-1));
//   relay.clear();                                        // start counting afresh
//   await relay.close();
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { seededRandom } from "./seeded.js";

const LOOPBACK = "127.0.0.1";

export type Direction = "toServer" | "toClient";

export interface Datagram {
  direction: Direction;
  bytes: Buffer;
  dropped: boolean;
}

export type UdpRelay = Awaited<ReturnType<typeof startRelay>>;

async function bind(onMessage: (bytes: Buffer, from: { port: number }) => void) {
  const socket = createSocket("udp4", onMessage).bind(0, LOOPBACK);
  await once(socket, "listening");
  return socket;
}

export async function startRelay(serverPort: number) {
  let record: Datagram[] = [];
  let shouldDrop: (datagram: Datagram) => boolean = () => false;
  let delayMs = 0;
  const delayed = new Set<NodeJS.Timeout>();
  let clientPort: number | undefined;
  /** The last is in use. The others stay bound, and deaf, so that no port comes round again. */
  const serverSides: Socket[] = [];

  const clientSide = await bind((bytes, from) => {
    clientPort = from.port;
    pass("toServer", bytes);
  });

  function deliver({ direction, bytes }: Pick<Datagram, "direction" | "bytes">) {
    const [socket, port] =
      direction === "toServer" ? [serverSides.at(-1), serverPort] : [clientSide, clientPort];
    return new Promise<void>((resolve) => socket.send(bytes, port, LOOPBACK, () => resolve()));
  }

  function pass(direction: Direction, bytes: Buffer) {
    const datagram = { direction, bytes, dropped: false };
    datagram.dropped = shouldDrop(datagram);
    record.push(datagram);
    if (datagram.dropped) return;
    if (delayMs === 0) void deliver(datagram);
    else delayed.add(setTimeout(deliver, delayMs, datagram));
  }

  async function changeSourcePort() {
    const socket = await bind((bytes) => {
      if (socket === serverSides.at(-1) && clientPort !== undefined) pass("toClient", bytes);
    });
    serverSides.push(socket);
  }

  const recorded = (direction?: Direction) =>
    record.filter((datagram) => direction === undefined || datagram.direction === direction);

  await changeSourcePort();
  const { port } = clientSide.address();
  return {
    port,
    url: (scheme: "coap" | "coaps") => `${scheme}://${LOOPBACK}:${port}`,
    /** The port from which the server sees the client. */
    sourcePort: () => serverSides.at(-1).address().port,
    /** What the server sends to the old port is lost. */
    changeSourcePort,
    /** Each direction has its own sequence, so the losses do not depend on how they interleave. */
    dropShare(share: number, seed = 1) {
      const random = { toServer: seededRandom(seed), toClient: seededRandom(seed + 1000) };
      shouldDrop = ({ direction }) => random[direction]() < share;
    },
    delay(ms: number) {
      delayMs = ms;
    },
    /** Replaces any earlier rule. */
    dropWhere(rule: (datagram: Datagram) => boolean) {
      shouldDrop = rule;
    },
    /** Everything that arrived, dropped or not, oldest first. */
    recorded,
    /** UDP payload bytes, with the dropped datagrams included: their sender paid for them. */
    count(direction?: Direction) {
      const datagrams = recorded(direction);
      return {
        datagrams: datagrams.length,
        bytes: datagrams.reduce((sum, datagram) => sum + datagram.bytes.length, 0),
        dropped: datagrams.filter((datagram) => datagram.dropped).length,
      };
    },
    /** Sends a recorded or altered datagram as if from the peer. It is not recorded again. */
    replay: deliver,
    clear() {
      record = [];
    },
    async close() {
      for (const timer of delayed) clearTimeout(timer);
      await Promise.all(
        [clientSide, ...serverSides].map((socket) => once(socket.close(), "close")),
      );
    },
  };
}
