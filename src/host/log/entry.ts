/** From the least to the most severe. */
export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export interface LogEntry {
  /** Milliseconds since 1970, by the wall clock. */
  readonly timeMs: number;
  readonly level: LogLevel;
  /** The name given to `Logger.part`. */
  readonly part?: string;
  /** One line of bounded length, with no control characters. */
  readonly message: string;
}

const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t" };

/** Makes text safe for a terminal, by spelling out control characters as `\n` or `\u001b`. */
export function printable(text: string): string {
  // Most text is plain, and so never pays for Unicode's tables.
  if (/^[ -~]*$/.test(text)) return text;
  return text.replace(
    // Controls, line separators, marks that reorder text, and halves of surrogate pairs.
    /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029]/gu,
    (character) =>
      SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** Such as `2026-06-01T12:00:00.000Z warn  wind: no reply`. */
export function formatLogEntry(entry: LogEntry): string {
  return `${new Date(entry.timeMs).toISOString()} ${entry.level.padEnd(5)} ${textOf(entry)}`;
}

export function textOf({ part, message }: LogEntry): string {
  return part === undefined ? message : `${part}: ${message}`;
}
