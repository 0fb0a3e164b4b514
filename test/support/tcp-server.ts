// Puts a peer that speaks datagrams, such as a WireServer, on a loopback port for coap+tcp:// or,
// given keys, for coaps+tcp://.
//
//   const front = await new TcpServer(() => server.transport(), { identity, key }).start();
//   front.uri;
//   await front.stop();
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { frameLength, overTcp } from "./tcp-bridge.js";

/** A PSK in hexadecimal, or the server's certificate and key with its clients' authority. */
type Keys = { identity: string; key: string } | { cert: string; key: string; ca: string };

function optionsFor(keys: Keys): tls.TlsOptions {
  if ("cert" in keys) return { ...keys, requestCert: true };
  return {
    ciphers: "PSK-AES128-CCM8:@SECLEVEL=0",
    maxVersion: "TLSv1.2",
    pskCallback: (_, name) => (name === keys.identity ? Buffer.from(keys.key, "hex") : null),
  };
}

export class TcpServer {
  /** The newest connection. */
  socket: net.Socket | undefined;
  /** While set, it gets the client's frames in place of the peer. */
  tap: ((frame: Buffer) => void) | undefined;
  readonly #server: net.Server;
  readonly #sockets = new Set<net.Socket>();

  constructor(
    private readonly transport: () => unknown,
    private readonly keys?: Keys,
  ) {
    const accept = (socket) => void this.#serve(socket);
    this.#server = keys ? tls.createServer(optionsFor(keys), accept) : net.createServer(accept);
    this.#server.on("connection", (socket) => this.#sockets.add(socket.setNoDelay()));
  }

  get port() {
    return (this.#server.address() as net.AddressInfo).port;
  }

  get uri() {
    return `${this.keys ? "coaps" : "coap"}+tcp://127.0.0.1:${this.port}`;
  }

  async start() {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    return this;
  }

  async stop() {
    for (const socket of this.#sockets) socket.destroy();
    await once(this.#server.close(), "close");
  }

  async #serve(socket: net.Socket) {
    const bridge = overTcp(this.transport());
    this.socket = socket.on("error", () => {}).on("close", () => bridge.close());
    await bridge.connect({ receive: (frame) => socket.write(frame), lost: () => socket.destroy() });
    let held = Buffer.alloc(0);
    socket.on("data", (bytes) => {
      held = held.length > 0 ? Buffer.concat([held, bytes]) : bytes;
      for (let length; (length = frameLength(held)) <= held.length; held = held.subarray(length)) {
        (this.tap ?? bridge.send)(held.subarray(0, length));
      }
    });
  }
}
