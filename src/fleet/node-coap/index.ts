// The servers that run on node-coap. No unit uses them, so they load only when asked for.
export { EmbeddedServer } from "./embedded-server.js";
export { hostPackage } from "./package-host.js";
