import { createSocket } from "node:dgram";
import { once } from "node:events";

export const LOOPBACK = "127.0.0.1";

export async function bindLoopback() {
  // Node's own look-up would put each send off to the next tick.
  const lookup = (address, _family, done) => done(null, address, 4);
  const socket = createSocket({ type: "udp4", lookup });
  const listening = once(socket, "listening");
  socket.bind(0, LOOPBACK);
  await listening;
  // A client that has been stopped refuses what is still on its way.
  return socket.on("error", () => {});
}
