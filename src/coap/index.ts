export { asBuffer } from "./bytes.js";
export { Endpoint } from "./endpoint.js";
export { CoapError } from "./errors.js";
export type * from "./messages.js";
export * from "./parameters.js";
export { closeStream } from "./representation.js";
export type * from "./transport.js";
export { UdpTransport } from "./udp-transport.js";
