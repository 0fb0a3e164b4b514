import { fstatSync } from "node:fs";
import { type Environment, ignore } from "../../base/index.js";
import { formatLogEntry, type LogEntry, textOf } from "./entry.js";

/** Where log entries go. */
export type LogSink = (entry: LogEntry) => void;

/** What a sink needs of `process.stderr` or `process.stdout`. */
export interface LogStream {
  readonly fd?: number;
  readonly isTTY?: boolean;
  readonly writableLength?: number;
  write(text: string): unknown;
  on(event: "error", listener: () => void): unknown;
}

export interface StreamSinkOptions {
  /** Default: `process.stderr`. */
  readonly stream?: LogStream;
  /** With `json`, each line is an object of `time`, `level`, `part` and `message`. */
  readonly format?: "text" | "json";
  readonly env?: Environment;
}

const JOURNAL_PRIORITIES = { debug: 7, info: 6, warn: 4, error: 3 };
const COLOURS = { debug: 2, info: undefined, warn: 33, error: 31 };
/** Lines are dropped rather than hoarded for a reader that has stalled. */
const MAX_BACKLOG_BYTES = 256 * 1024;

/** Keeps a closed or broken stream (default: stdout and stderr) from ending the process. */
export function tolerateBrokenOutput(
  streams: readonly LogStream[] = [process.stdout, process.stderr],
): void {
  for (const stream of streams) stream.on("error", ignore);
}

/**
 * Writes a line for each entry: with a priority prefix if the stream is systemd's journal, in
 * colour if it is a terminal and NO_COLOR is not set. A broken stream loses lines and nothing more.
 */
export function streamSink(options: StreamSinkOptions = {}): LogSink {
  const { stream = process.stderr, format = "text", env = process.env } = options;
  const journal = isJournal(stream, env);
  const coloured = stream.isTTY === true && !env.NO_COLOR && env.TERM !== "dumb";
  tolerateBrokenOutput([stream]);

  const lineOf = (entry: LogEntry): string => {
    const { timeMs, ...fields } = entry;
    if (format === "json") return JSON.stringify({ time: new Date(timeMs), ...fields });
    if (journal) return textOf(entry);
    const colour = coloured ? COLOURS[entry.level] : undefined;
    return colour ? `\x1b[${colour}m${formatLogEntry(entry)}\x1b[0m` : formatLogEntry(entry);
  };
  return (entry) => {
    if ((stream.writableLength ?? 0) > MAX_BACKLOG_BYTES) return;
    try {
      stream.write(`${journal ? `<${JOURNAL_PRIORITIES[entry.level]}>` : ""}${lineOf(entry)}\n`);
    } catch {
      // There is nowhere left to say so.
    }
  };
}

/** The variable is inherited, so it counts only if it names this very stream (systemd.exec(5)). */
function isJournal({ fd }: LogStream, env: Environment): boolean {
  if (!env.JOURNAL_STREAM || fd === undefined) return false;
  try {
    const { dev, ino } = fstatSync(fd, { bigint: true });
    return env.JOURNAL_STREAM === `${dev}:${ino}`;
  } catch {
    return false;
  }
}
