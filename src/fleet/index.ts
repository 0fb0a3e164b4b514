// The operator's side: many units, through the REST API of Leshan's demo server, and their packages.
export { FleetError } from "./errors.js";
export * from "./firmware-resources.js";
export { isLoopback, type RestReply, Rest } from "./leshan/rest.js";
export { Leshan, type Psk } from "./leshan/server.js";
export { unitAt, type RemoteUnit } from "./leshan/unit.js";
export { reportOf, type UnitReport } from "./report.js";
export type { FleetChange, UnitOutcome, UnitVerdict } from "./rollout/change.js";
export { Deadline } from "./rollout/deadline.js";
export { firmwareChange } from "./rollout/firmware.js";
export { settingsChange } from "./rollout/settings.js";
export { rollOut, waveSizes } from "./rollout/waves.js";
export { roster } from "./roster.js";
export { readSheet, type SheetUnit } from "./sheet.js";

export const loadNodeCoapServers = (): Promise<typeof import("./node-coap/index.js")> =>
  import("./node-coap/index.js");
