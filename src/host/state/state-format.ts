import { isRecord, parseJson } from "../../base/index.js";
import { checksum } from "./checksum.js";

export type Sections = Record<string, unknown>;

/** Entry n turns the sections of format n + 1 into those of the next format. */
const MIGRATIONS: readonly ((sections: Sections) => Sections)[] = [];
const FORMAT = MIGRATIONS.length + 1;

export type DecodedState =
  | { readonly kind: "good"; readonly sections: Sections }
  | { readonly kind: "damaged"; readonly reason: string }
  | { readonly kind: "newer"; readonly format: number };

function checksumOf(format: number, sections: unknown): string {
  return checksum(JSON.stringify({ format, sections }));
}

export function encodeState(sections: Sections): string {
  const file = { format: FORMAT, checksum: checksumOf(FORMAT, sections), sections };
  return `${JSON.stringify(file, undefined, 2)}\n`;
}

export function decodeState(text: string): DecodedState {
  const file = parseJson(text);
  if (!isRecord(file)) return { kind: "damaged", reason: "it is not a JSON object" };
  const { format, sections } = file;
  if (typeof format !== "number" || !Number.isInteger(format) || format < 1) {
    return { kind: "damaged", reason: "it states no format" };
  }
  if (format > FORMAT) {
    // One flipped bit in that digit must not keep a unit from ever starting again.
    const flipped = [1, 2, 4, 8].some(
      (bit) => (format ^ bit) <= FORMAT && file.checksum === checksumOf(format ^ bit, sections),
    );
    if (!flipped) return { kind: "newer", format };
  }
  if (!isRecord(sections) || file.checksum !== checksumOf(format, sections)) {
    return { kind: "damaged", reason: "its checksum does not match" };
  }
  return {
    kind: "good",
    sections: MIGRATIONS.slice(format - 1).reduce((older, migrate) => migrate(older), sections),
  };
}
