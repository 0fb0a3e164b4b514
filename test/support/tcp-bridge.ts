// Puts a peer that speaks datagrams, such as the scripted server, behind a TCP connection.
//
//   const client = new Client({ ...options, tcpTransport: (host) => overTcp(transportTo(host)) });
//   bridge.hangUp();         // the server closes the connection
//   bridge.inject("00e4");   // the server sends this frame, here a Release
//   bridge.silent = true;    // connecting works, but nothing comes back, not even a CSM or a Pong
//
// The peer sees each message as confirmable, and notifications as non-confirmable.
import { generate } from "coap-packet";

const EXTENDED = [
  [1, 13],
  [2, 269],
  [4, 65_805],
];

/** A frame of RFC 8323 section 3.2 with the code, token, options and payload of a datagram. */
export function frameOf(datagram: Buffer): Buffer {
  const tokenBytes = datagram[0] & 15;
  const length = datagram.length - 4 - tokenBytes;
  const index = EXTENDED.findLastIndex(([, offset]) => length >= offset);
  const [bytes, offset] = EXTENDED[index] ?? [0, 0];
  const head = Buffer.alloc(2 + bytes);
  head[0] = ((index < 0 ? length : 13 + index) << 4) | tokenBytes;
  if (bytes) head.writeUIntBE(length - offset, 1, bytes);
  head[1 + bytes] = datagram[1];
  return Buffer.concat([head, datagram.subarray(4)]);
}

/** Of the frame that a stream begins with. Infinite until its length has arrived. */
export function frameLength(stream: Buffer): number {
  const [bytes, offset] = EXTENDED[(stream[0] >> 4) - 13] ?? [0, stream[0] >> 4];
  if (stream.length <= bytes) return Infinity;
  return 2 + bytes + (stream[0] & 15) + offset + (bytes && stream.readUIntBE(1, bytes));
}

/** Of one whole frame. `type` is 0 for CON, 1 for NON and 2 for ACK. */
export function datagramOf(frame: Uint8Array, type = 0, id = 0): Buffer {
  const [bytes] = EXTENDED[(frame[0] >> 4) - 13] ?? [0];
  const head = [0x40 | (type << 4) | (frame[0] & 15), frame[1 + bytes], id >> 8, id & 255];
  return Buffer.concat([Buffer.from(head), frame.subarray(2 + bytes)]);
}

export function overTcp(datagrams) {
  let listener;
  let lastId = 0;
  /** The IDs of the peer's unanswered requests, by token. */
  const asked = new Map<string, number>();
  const tokenOf = (datagram) => datagram.toString("hex", 4, 4 + (datagram[0] & 15));
  const deliver = (frame) => queueMicrotask(() => bridge.silent || listener?.receive(frame));
  const bridge = {
    silent: false,
    pings: 0,
    async connect(given) {
      asked.clear();
      const link = await datagrams.connect({
        lost: (cause) => given.lost(cause),
        receive(bytes) {
          const datagram = Buffer.from(bytes);
          const id = datagram.readUInt16BE(2);
          if (datagram[1] === 0) return;
          if (datagram[1] < 32) asked.set(tokenOf(datagram), id);
          else if (datagram[0] >> 4 === 4)
            datagrams.send(generate({ ack: true, code: "0.00", messageId: id }));
          deliver(frameOf(datagram));
        },
      });
      listener = given;
      return link;
    },
    send(frame) {
      if (!listener || bridge.silent) return;
      const message = datagramOf(frame);
      const token = tokenOf(message);
      if (message[1] === 0xe1) return deliver(Buffer.of(0, 0xe1));
      if (message[1] === 0xe2) return (bridge.pings++, deliver(Buffer.of(0, 0xe3)));
      if (message[1] >= 0xe0) return;
      const answered = message[1] < 32 ? undefined : asked.get(token);
      if (answered === undefined)
        return datagrams.send(datagramOf(frame, message[1] < 32 ? 0 : 1, ++lastId % 65_536));
      asked.delete(token);
      datagrams.send(datagramOf(frame, 2, answered));
    },
    close() {
      listener = undefined;
      datagrams.close();
    },
    inject: (hex: string) => deliver(Buffer.from(hex, "hex")),
    hangUp() {
      const told = listener;
      bridge.close();
      told?.lost(new Error("the server closed the connection"));
    },
  };
  return bridge;
}
