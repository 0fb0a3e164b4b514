/** The known word that `typed` probably meant: a near spelling, or the word without its unit. */
export function suggest(typed: string, known: readonly string[]): string | undefined {
  const word = typed.toLowerCase().replace(/[-_ ]/g, "");
  let best: string | undefined;
  let fewestEdits = word.length <= 4 ? 2 : 3;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) >= fewestEdits) continue;
    const edits = editDistance(word, candidate.toLowerCase());
    if (edits < fewestEdits) [best, fewestEdits] = [candidate, edits];
  }
  return best ?? known.find((other) => word.length >= 3 && other.toLowerCase().startsWith(word));
}

/** Levenshtein's distance, with two swapped neighbours as one edit. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const edits = Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced);
      row.push(swapped ? Math.min(edits, at(i - 2, j - 2) + 1) : edits);
    }
  }
  return at(a.length, b.length);
}

export function remedy(typed: string, known: readonly string[]): string {
  const meant = suggest(typed, known);
  if (meant) return `did you mean "${meant}"?`;
  return known.length > 0 ? `expected one of ${known.join(", ")}` : "nothing belongs there";
}

/** What sort of thing a value is. The value itself may be a secret. */
export function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Promise) return "a promise, which lacks its await";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}
