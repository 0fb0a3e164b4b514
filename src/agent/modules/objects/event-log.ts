import { EventLog } from "../../../../generated/event-log.js";
import { formatLogEntry, type Diagnostics, type KeptLog } from "../../../host/index.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";

/** Leshan takes in 8192 bytes at most, and base64 adds a third. */
const MAX_LOG_BYTES = 5800;
const MAX_DIAGNOSTICS_BYTES = 2000;
/** So that no single line can take all the room. */
const MAX_LINE_LENGTH = 500;
const LOG_STATUS_DATA_VALID = 2;

function lastLines(lines: readonly string[], maxBytes: number): string {
  let text = "";
  for (const whole of lines.toReversed()) {
    const line = whole.slice(0, MAX_LINE_LENGTH);
    if (Buffer.byteLength(line) + 1 + Buffer.byteLength(text) > maxBytes) break;
    text = `${line}\n${text}`;
  }
  return text;
}

function describe({ log, timeMs, reason, memoryBytes, activeResources }: Diagnostics): string {
  const summary = [
    `diagnostics of ${new Date(timeMs).toISOString()}: ${reason}`,
    `memory ${Math.round(memoryBytes.rss / 1024)} KiB, active ${JSON.stringify(activeResources)}`,
  ];
  return `${lastLines([...log.map(formatLogEntry), ...summary], MAX_DIAGNOSTICS_BYTES)}\n`;
}

/** The recent log, after the diagnostics that were saved last. */
export function eventLogObject(
  log: KeptLog,
  diagnostics: Diagnostics | undefined,
): Implementation<typeof EventLog> {
  const head = diagnostics ? describe(diagnostics) : "";
  const room = MAX_LOG_BYTES - Buffer.byteLength(head);
  return implement(EventLog, {
    read: {
      logData: () => Buffer.from(head + lastLines(log.lines(), room)),
      logStatus: () => LOG_STATUS_DATA_VALID,
    },
  });
}
