// The machine that the agent runs on: its disk, log, identity, link and service manager.
// Sockets, child processes and HTTP are loaded only when first used.
export { HostError } from "./errors.js";
export { decodeText } from "./text.js";
export { readTextNow } from "./values.js";

export { checksum } from "./state/checksum.js";
export { claimStateDir, queryStatus, type StateDirClaim } from "./state/claim.js";
export { DISK_TIMEOUT_MS, diskDeadline } from "./state/deadline.js";
export { DurableQueue } from "./state/durable-queue.js";
export { writeFileAtomic } from "./state/files.js";
export {
  defaultStateDir,
  rememberedStateDir,
  rememberStateDir,
  SECRETS_FOLDER,
} from "./state/state-dir.js";
export type { Sections } from "./state/state-format.js";
export { StateFile } from "./state/state-file.js";
export { describeCopies, type StoredCopy, TwinFile } from "./state/twin-file.js";

export {
  collectDiagnostics,
  type Diagnostics,
  loadDiagnostics,
  saveDiagnostics,
} from "./log/diagnostics.js";
export {
  formatLogEntry,
  LOG_LEVELS,
  type LogEntry,
  type LogLevel,
  printable,
} from "./log/entry.js";
export { KeptLog } from "./log/kept.js";
export { Log, type Logger } from "./log/log.js";
export { streamSink, tolerateBrokenOutput } from "./log/sink.js";

export { watchClockState } from "./system/clock-watch.js";
export { runCommand } from "./system/command.js";
export { type DeviceIdentity, readDeviceIdentity, readMemory } from "./system/device.js";
export { keepHeapSmall, loadBufferCollector } from "./system/heap.js";
export { closedTo } from "./system/rights.js";
export { SystemdNotifier } from "./system/systemd.js";
export {
  type ClockState,
  readBootId,
  readClockState,
  readTimeZone,
  readUptimeMs,
} from "./system/time.js";
export {
  formatOffset,
  type Offsets,
  offsetsOf,
  standardOffset,
  standardZone,
} from "./system/zone.js";
export { Watchdog } from "./system/watchdog.js";

export { type Bearer, type LinkFacts, networkBearerCode } from "./link/facts.js";
export { LinkMonitor, type LinkMonitorOptions } from "./link/monitor.js";
export type { LinkSettings } from "./link/settings.js";
