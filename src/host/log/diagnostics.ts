import { loadavg } from "node:os";
import path from "node:path";
import { isRecord, parseJson } from "../../base/index.js";
import { writeFileAtomic } from "../state/files.js";
import { readTextNow } from "../values.js";
import { LOG_LEVELS, type LogEntry, printable } from "./entry.js";

const FILE = "diagnostics.json";

/** How the process stood. Unlike Node's own report, it has no environment and no command line. */
export interface Diagnostics {
  readonly format: 1;
  readonly timeMs: number;
  readonly reason: string;
  readonly nodeVersion: string;
  readonly processUptimeSeconds: number;
  readonly memoryBytes: Readonly<NodeJS.MemoryUsage>;
  readonly loadAverage: readonly number[];
  /** How many of each kind keep the event loop busy, such as `{ Timeout: 3, UDPWrap: 1 }`. */
  readonly activeResources: Readonly<Record<string, number>>;
  readonly log: readonly LogEntry[];
}

/** Takes diagnostics now, without touching the disk. `log` is usually `Log.recent()`. */
export function collectDiagnostics(
  reason: string,
  log: readonly LogEntry[],
  timeMs: number,
): Diagnostics {
  const activeResources: Record<string, number> = {};
  for (const kind of process.getActiveResourcesInfo()) {
    activeResources[kind] = (activeResources[kind] ?? 0) + 1;
  }
  return {
    format: 1,
    timeMs,
    reason: printable(reason),
    nodeVersion: process.version,
    processUptimeSeconds: Math.round(process.uptime()),
    memoryBytes: process.memoryUsage(),
    loadAverage: loadavg(),
    activeResources,
    log,
  };
}

/**
 * Replaces `diagnostics.json` in the state folder.
 * @throws HostError `write-failed`
 */
export function saveDiagnostics(folder: string, diagnostics: Diagnostics): Promise<void> {
  return writeFileAtomic(path.join(folder, FILE), `${JSON.stringify(diagnostics, undefined, 2)}\n`);
}

/** The diagnostics saved last; undefined if there are none that we can read. */
export function loadDiagnostics(
  folder: string,
  onDamage?: (message: string) => void,
): Diagnostics | undefined {
  const file = path.join(folder, FILE);
  const text = readTextNow(file);
  const saved = parseJson(text ?? "");
  if (isDiagnostics(saved)) return saved;
  if (text !== undefined) onDamage?.(`${file} is damaged, and is ignored`);
  return undefined;
}

function isDiagnostics(value: unknown): value is Diagnostics {
  return (
    isRecord(value) &&
    value.format === 1 &&
    isTime(value.timeMs) &&
    typeof value.reason === "string" &&
    isRecord(value.memoryBytes) &&
    isRecord(value.activeResources) &&
    Array.isArray(value.loadAverage) &&
    Array.isArray(value.log) &&
    value.log.every(isLogEntry)
  );
}

function isLogEntry(value: unknown): boolean {
  return (
    isRecord(value) &&
    isTime(value.timeMs) &&
    LOG_LEVELS.some((level) => level === value.level) &&
    typeof value.message === "string"
  );
}

function isTime(value: unknown): boolean {
  return typeof value === "number" && !Number.isNaN(new Date(value).getTime());
}
