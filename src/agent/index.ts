export { HostError, keepHeapSmall, printable, queryStatus } from "../host/index.js";
export { ClientError } from "../lwm2m/index.js";
export { pixelLine, type Picture } from "../strip/index.js";
export { MAX_KNOTS, roundKnots } from "../wind/index.js";
export * from "./config/index.js";
export { thisInstallation } from "./installation.js";
export { highestReached, previewWind } from "./unit/meter.js";
export { Service } from "./service.js";
export type { AgentStatus } from "./status.js";
