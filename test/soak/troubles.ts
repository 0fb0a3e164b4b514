import type { Dice } from "./form.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

interface Kind {
  readonly perYear: number;
  /** How many even a short run has. */
  readonly least?: number;
  /** The shortest and the longest that one lasts. */
  readonly ms?: readonly [number, number];
  /** It restarts the agent, which in the second half would hide a leak. */
  readonly firstHalf?: boolean;
}

/** What befalls the unit from outside. Kinds overlap, with each other and with the episodes. */
export const WEATHER: Record<string, Kind> = {
  foulLink: { perYear: 60, ms: [10 * MINUTE, 12 * HOUR] },
  serverOutage: { perYear: 30, ms: [2 * MINUTE, 3 * DAY] },
  sourceOutage: { perYear: 30, ms: [5 * MINUTE, 3 * DAY] },
  udpBlocked: { perYear: 24, least: 2, ms: [HOUR, 8 * HOUR] },
  wrongClock: { perYear: 24, ms: [5 * MINUTE, DAY] },
  natRebinding: { perYear: 365 },
  serverRestart: { perYear: 50 },
};

export interface Trouble {
  kind: string;
  atMs: number;
  /** An end is an entry of its own. */
  begins: boolean;
}

/** In order of time. Those of one kind never overlap, and the first is as long as it can be. */
export function planTroubles(kinds: Record<string, Kind>, spanMs: number, dice: Dice): Trouble[] {
  const plan: Trouble[] = [];
  for (const [kind, { perYear, least = 6, ms, firstHalf }] of Object.entries(kinds)) {
    const count = Math.max(least, Math.round((perYear * spanMs) / (365 * DAY)));
    const slotMs = spanMs / (firstHalf ? 2 : 1) / count;
    for (let slot = 0; slot < count; slot++) {
      const longestMs = Math.min(ms?.[1] ?? 0, 0.9 * slotMs);
      const share = slot === 0 ? 1 : dice.random() ** 4;
      const lastsMs = ms ? ms[0] + share * (longestMs - ms[0]) : 0;
      const atMs = Math.round(slot * slotMs + dice.below(slotMs - lastsMs));
      plan.push({ kind, atMs, begins: true });
      if (ms) plan.push({ kind, atMs: atMs + Math.floor(lastsMs), begins: false });
    }
  }
  return plan.sort((a, b) => a.atMs - b.atMs);
}
