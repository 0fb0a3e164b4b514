const MINUTE_MS = 60_000;
/** No place on earth is further from UTC. */
const MAX_OFFSET_MINUTES = 14 * 60;

/** Gives a zone's offset from UTC at a wall time, in milliseconds. */
export type Offsets = (wallMs: number) => number;

function fixedMinutes(text: string): number | undefined {
  const match = /^(?:UTC|GMT)? ?([+\u2212-])(\d\d?)(?::?([0-5]\d))?$/i.exec(text);
  if (!match) return /^(Z|UTC|GMT)$/i.test(text) ? 0 : undefined;
  const minutes = Number(match[2]) * 60 + Number(match[3] ?? 0);
  if (minutes > MAX_OFFSET_MINUTES) return undefined;
  return match[1] === "+" ? minutes : 0 - minutes;
}

/** In ISO 8601 form, such as `+02:00`. */
export function formatOffset(offsetMs: number): string {
  const minutes = Math.round(Math.abs(offsetMs) / MINUTE_MS);
  const pad = (value: number): string => String(Math.floor(value)).padStart(2, "0");
  return `${offsetMs < 0 ? "-" : "+"}${pad(minutes / 60)}:${pad(minutes % 60)}`;
}

/** The standard spelling of an offset such as `UTC+2` or `+0200`, or undefined if it is none. */
export function standardOffset(text: string): string | undefined {
  const minutes = fixedMinutes(text);
  return minutes === undefined ? undefined : formatOffset(minutes * MINUTE_MS);
}

/** The standard spelling of an IANA name or a fixed offset, or undefined if it is neither. */
export function standardZone(text: string): string | undefined {
  if (/^UTC$/i.test(text)) return "UTC";
  const offset = standardOffset(text);
  if (offset !== undefined || !/^[A-Za-z]/.test(text)) return offset;
  try {
    const { timeZone } = new Intl.DateTimeFormat("en-US", { timeZone: text }).resolvedOptions();
    // Intl also trades a name for an older one, such as Asia/Kolkata for Asia/Calcutta.
    return timeZone.toLowerCase() === text.toLowerCase() ? timeZone : text;
  } catch {
    return undefined;
  }
}

/**
 * The offsets of a zone from `standardZone`, by default the machine's. Intl costs megabytes once it
 * is used, so only a named zone calls on it.
 */
export function offsetsOf(timeZone: string | undefined): Offsets {
  if (timeZone === undefined) return (ms) => 0 - new Date(ms).getTimezoneOffset() * MINUTE_MS;
  const fixed = fixedMinutes(timeZone);
  if (fixed !== undefined) return () => fixed * MINUTE_MS;
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return (wallMs) =>
    (fixedMinutes(/GMT\S*/.exec(format.format(wallMs))?.[0] ?? "") ?? 0) * MINUTE_MS;
}
