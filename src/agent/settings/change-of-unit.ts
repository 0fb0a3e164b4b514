import { Findings, type Checked } from "../schema/faults.js";
import { segmentsIn } from "../unit/display/convert.js";
import { displayUnitOf } from "../unit/display/spellings.js";
import type { SentPatch } from "./blocks.js";
import { fileBlock, writtenBlock, type Patched } from "./patched.js";

/** A patch that would leave segments under another unit than they were written in converts them. */
export function withConvertedThresholds(before: Patched, sent: SentPatch): Checked<SentPatch> {
  const { display } = sent;
  const { file, config } = before;
  const unchanged = { ok: true, value: sent } as const;
  if (!display || display.segments || !("unit" in display || "segments" in display))
    return unchanged;
  const isFiles = display.segments === null;
  const written = isFiles ? fileBlock(file, "display") : writtenBlock(before, "display");
  const source = (isFiles ? file.config : config).display;
  const unit = displayUnitOf(
    "unit" in display ? (display.unit ?? file.config.display.unit) : config.display.unit,
  );
  // Segments that nobody has written follow the unit by themselves.
  if (!written.segments || !unit || unit === (source.unit ?? "kn")) return unchanged;

  const segments = segmentsIn(unit, source);
  if (typeof segments === "string") {
    const findings = new Findings();
    findings.error(["display", "unit"], `${segments}, so send the segments with it`, "");
    return findings.verdict<SentPatch>(undefined);
  }
  return { ok: true, value: { ...sent, display: { ...display, segments } } };
}
