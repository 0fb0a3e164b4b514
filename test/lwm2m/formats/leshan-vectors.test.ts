import { describe, expect, it } from "vitest";
import { LESHAN_VECTORS } from "./leshan-vectors.js";
import { codecFor } from "./support.js";

describe.each(LESHAN_VECTORS)("Leshan's vector %# at $target", ({ target, entries, forms }) => {
  it.each(forms)("holds in format %i", async (format, ours, theirs = ours) => {
    const codec = await codecFor(format);
    expect(codec.encode(target, entries)).toBe(ours);
    expect(codec.decode(target, ours)).toEqual(entries);
    // Leshan puts the newest reading first.
    const oldestFirst = (a, b) => (a.timeSeconds ?? 0) - (b.timeSeconds ?? 0);
    expect(codec.decode(target, theirs).sort(oldestFirst)).toEqual(entries);
  });
});
