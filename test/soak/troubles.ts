import type { Dice } from "./form.js";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** How many of each a year has, and how long one lasts. Those of one kind never overlap. */
const KINDS = {
  foulLink: { perYear: 60, ms: [10 * MINUTE, 12 * HOUR] },
  serverOutage: { perYear: 30, ms: [2 * MINUTE, 3 * DAY] },
  sourceOutage: { perYear: 30, ms: [5 * MINUTE, 3 * DAY] },
  wrongClock: { perYear: 24, ms: [5 * MINUTE, DAY] },
  natRebinding: { perYear: 365 },
  serverRestart: { perYear: 50 },
  agentRestart: { perYear: 30, firstHalf: true },
  powerCut: { perYear: 30, firstHalf: true },
};

export interface Trouble {
  kind: keyof typeof KINDS;
  atMs: number;
  /** An end is an entry of its own. */
  begins: boolean;
}

/**
 * Every kind at least six times, in order of time. The second half has no restart of the agent,
 * which would hide a leak. The first outage of each kind is as long as it can be.
 */
export function planTroubles(spanMs: number, dice: Dice): Trouble[] {
  const plan: Trouble[] = [];
  for (const [kind, { perYear, ms, firstHalf }] of Object.entries(KINDS)) {
    const count = Math.max(6, Math.round((perYear * spanMs) / (365 * DAY)));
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
