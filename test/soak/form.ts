import { seededRandom } from "../support/seeded.js";

/** `npm run soak` runs the full forms, and `npm test` short forms of the same code. */
export const FULL = process.env.SOAK === "full";

export const SEED = Number(process.env.SOAK_SEED || 1);
if (!Number.isSafeInteger(SEED)) throw new Error("SOAK_SEED must be a whole number");

export const TIME_LIMIT_MS = FULL ? 1_800_000 : 180_000;

export type Dice = ReturnType<typeof dice>;

export function dice(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  return {
    random,
    below,
    between: (low: number, high: number) => low + random() * (high - low),
    chance: (share: number) => random() < share,
    pick: <T>(items: readonly T[]) => items[below(items.length)],
  };
}

/** The full form prints what it saw, before it is judged. */
export function printFigures(title: string, figures: object) {
  if (!FULL) return;
  const rows = Object.entries(figures).map(([name, value]) => {
    const words = name.replace(/(?<=[a-z])(?<!Ki|Mi)[A-Z](?=[a-z])(?!iB)/g, (letter) => {
      return ` ${letter.toLowerCase()}`;
    });
    const label = words.replace(/[KM]iB$/, " $&");
    return `  ${label.padEnd(36)} ${typeof value === "number" ? +value.toFixed(2) : value}`;
  });
  process.stdout.write(`\n${title}\n${rows.join("\n")}\n`);
}
