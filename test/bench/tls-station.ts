import { datagramOf, frameOf } from "../support/tcp-bridge.js";
import { TcpServer } from "../support/tcp-server.js";
import { within } from "./processes.js";
import { isSuccess, Server, TOKEN_BYTES } from "./server.js";

const tokenOf = (datagram: Buffer) => datagram.subarray(4, 4 + TOKEN_BYTES);

/** The load generator for coaps+tcp://, with the methods of Station. TLS is node:tls, in this process. */
export class TlsStation {
  readonly server = new Server((datagram) => this.#listener.receive(datagram));
  #listener;
  #front: TcpServer;

  async start(psk: { identity: string; key: string }) {
    const transport = {
      connect: async (listener) => void (this.#listener = listener),
      send: (datagram) => this.server.receive(datagram),
      close() {},
    };
    this.#front = await new TcpServer(() => transport, psk).start();
    return this;
  }

  get port() {
    return this.#front.port;
  }

  get uri() {
    return this.#front.uri;
  }

  /** In µs. They include this side's encryption, which is the same for every client. */
  async roundTrips(prepared: Buffer, count: number): Promise<number[]> {
    const requests = Array.from({ length: count }, () => this.server.stamp(prepared));
    const frames = requests.map(frameOf);
    const [times, replies] = [[], []];
    const volley = new Promise<void>((resolve) => {
      let sentMs: number;
      const next = () => {
        sentMs = performance.now();
        this.#front.socket.write(frames[replies.length]);
      };
      this.#front.tap = (reply) => {
        times.push((performance.now() - sentMs) * 1000);
        if (replies.push(reply) < count) next();
        else resolve();
      };
      next();
    });
    await within(60, "a round of requests", volley);
    this.#front.tap = undefined;
    const stray = replies
      .map((frame) => datagramOf(frame))
      .find((reply, at) => !isSuccess(reply) || !tokenOf(reply).equals(tokenOf(requests[at])));
    if (stray) throw new Error(`a request was answered with ${stray.toString("hex")}`);
    return times;
  }

  stop() {
    return this.#front.stop();
  }
}
