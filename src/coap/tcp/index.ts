import type { ChannelFactory } from "../channel.js";
import { TcpChannel } from "./channel.js";

export { TcpTransport } from "./transport.js";

export const tcpChannel: ChannelFactory = (options, listener) => new TcpChannel(options, listener);
