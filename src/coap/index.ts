export * from "./address.js";
export type { ChannelFactory } from "./channel.js";
export { Endpoint } from "./endpoint.js";
export { CoapError, holdOffMsIn } from "./errors.js";
export { closeStream } from "./exchange/representation.js";
export type * from "./exchange/types.js";
export { asBuffer } from "./message/bytes.js";
export type { Method, Option, ResponseCode } from "./message/message.js";
export * from "./parameters.js";
export type * from "./transport.js";
export { UdpTransport } from "./udp/transport.js";

export const loadTcp = (): Promise<typeof import("./tcp/index.js")> => import("./tcp/index.js");
