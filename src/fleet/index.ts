// The operator's side: many units, through the REST API of Leshan's demo server.
export { FleetError } from "./errors.js";
export { isLoopback, type Reply, Rest } from "./leshan/rest.js";
export { Leshan, type Psk } from "./leshan/server.js";
export { reportOf, type UnitReport } from "./report.js";
export type { Change, Outcome, Verdict } from "./rollout/change.js";
export { firmwareChange } from "./rollout/firmware.js";
export { settingsChange } from "./rollout/settings.js";
export { rollOut, waveSizes } from "./rollout/waves.js";
export { roster } from "./roster.js";
export { readSheet, type SheetUnit } from "./sheet.js";
