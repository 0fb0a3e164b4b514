import type { Clock } from "../../base/index.js";
import { LOG_LEVELS, type LogEntry, type LogLevel, printable } from "./entry.js";
import { LineFolder, type LogLine } from "./folding.js";
import type { LogSink } from "./sink.js";

const MAX_MESSAGE_LENGTH = 1000;

/** What a part logs through. Messages may hold any text from outside, but never a secret. */
export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
  /** A logger whose entries carry this fixed name, such as `wind`, and flood on their own. */
  part(name: string): Logger;
}

export interface LogOptions {
  readonly clock: Clock;
  /** Usually `streamSink()`. */
  readonly sink: LogSink;
  /** The least level that reaches the sink. Default: `info`. */
  readonly level?: LogLevel;
  /** How many recent entries are remembered. Default: 200. */
  readonly recentEntries?: number;
}

/**
 * The log. From `info` up, a line passes three times and is then counted, and each level of each
 * part may write 100 lines at once and one every ten seconds after that; what was held back is
 * summed up later. Debug lines go to the sink as they come, and nowhere else. Never throws.
 */
export class Log implements Logger {
  /** The least level that reaches the sink. May be changed at any time. */
  level: LogLevel;
  readonly #options: LogOptions;
  readonly #folder: LineFolder;
  readonly #recent: LogEntry[] = [];
  readonly #listeners = new Set<(entry: LogEntry) => void>();
  #closed = false;

  constructor(options: LogOptions) {
    this.level = options.level ?? "info";
    this.#options = options;
    this.#folder = new LineFolder(options.clock, (line) => this.#emit(line));
  }

  readonly debug = (message: string): void => this.#add("debug", message);
  readonly info = (message: string): void => this.#add("info", message);
  readonly warn = (message: string): void => this.#add("warn", message);
  readonly error = (message: string): void => this.#add("error", message);

  part(name: string): Logger {
    const part = printable(name);
    return {
      debug: (message) => this.#add("debug", message, part),
      info: (message) => this.#add("info", message, part),
      warn: (message) => this.#add("warn", message, part),
      error: (message) => this.#add("error", message, part),
      part: (inner) => this.part(`${name}/${inner}`),
    };
  }

  /** The latest entries from `info` up, whatever the level, oldest first. */
  recent(): LogEntry[] {
    return [...this.#recent];
  }

  /** Calls back for each entry added to `recent`. The function returned ends that. */
  onEntry(listener: (entry: LogEntry) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Sums up what is held back and ends the timer for that. Later lines are written unfolded. */
  close(): void {
    this.#closed = true;
    this.#folder.flush();
  }

  #add(level: LogLevel, text: string, part?: string): void {
    if (level === "debug" && this.level !== "debug") return;
    const cut = text.length > MAX_MESSAGE_LENGTH ? `${text.slice(0, MAX_MESSAGE_LENGTH)}…` : text;
    const line = { level, ...(part !== undefined && { part }), message: printable(cut) };
    if (level === "debug" || this.#closed) this.#emit(line);
    else this.#folder.add(line);
  }

  #emit(line: LogLine): void {
    const { clock, sink, recentEntries = 200 } = this.#options;
    const entry = { timeMs: clock.wallMs(), ...line };
    const receivers =
      LOG_LEVELS.indexOf(line.level) >= LOG_LEVELS.indexOf(this.level) ? [sink] : [];
    if (line.level !== "debug") {
      if (this.#recent.push(entry) > recentEntries) this.#recent.shift();
      receivers.push(...this.#listeners);
    }
    for (const receive of receivers) {
      try {
        receive(entry);
      } catch {
        // Logging this fault would only raise it again.
      }
    }
  }
}
