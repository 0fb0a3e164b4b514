// What a server may write to Settings.
import { isDeepStrictEqual } from "node:util";
import { isRecord, MASK } from "../../base/index.js";
import { parseDocument } from "../schema/document.js";
import { Findings, type Checked, type KeyPath } from "../schema/faults.js";
import { marksOf } from "../schema/marks.js";
import { isFileOnly, shapeAt, standardKeys, type SchemaShape } from "../schema/shape.js";
import { filtered, recordOf, valueAt, type JsonObject } from "../schema/values.js";
import { FileSchema, SETTABLE_BLOCKS, type SentPatch } from "./blocks.js";

const SERIAL_PORT =
  /^\/dev\/(tty[A-Za-z]+\d+|serial\d+|rfcomm\d+|pts\/\d+|serial\/by-(id|path)\/\w[^/]*)$/;
const IN_THE_FILE = "Set it in the file.";

interface Screening {
  /** What a Read gives. */
  readonly shown: JsonObject;
  readonly findings: Findings;
}

/**
 * Reads a server's merge patch, and refuses the keys that only the file may set. Masks are taken
 * out, so that the secrets behind them stay. `shown` is what a Read gives.
 */
export function readSentPatch(text: string, shown: JsonObject): Checked<SentPatch> {
  const findings = new Findings();
  const document = parseDocument(text, findings);
  document?.reportDuplicates(findings, () => "error");
  if (!document) return findings.verdict<SentPatch>(undefined);
  const sent = standardKeys(FileSchema, document.value);
  if (!isRecord(sent)) {
    findings.error([], "expected keys and values in { }", "Write the blocks to change.");
    return findings.verdict<SentPatch>(undefined);
  }
  for (const [block, value] of Object.entries(sent)) checkBlock(block, value, findings);
  if (findings.hasError([])) return findings.verdict<SentPatch>(undefined);
  const patch: SentPatch = Object.fromEntries(
    Object.entries(sent)
      .map(([name, keys]) => [
        name,
        screen(shapeAt(FileSchema, name), keys, [name], { shown, findings }),
      ])
      .filter(([, keys]) => keys !== undefined),
  ) as SentPatch;
  return findings.verdict(withoutEchoedSegments(patch, recordOf(shown.display)));
}

function checkBlock(block: string, value: unknown, findings: Findings): void {
  if (!SETTABLE_BLOCKS.some((each) => each === block)) {
    const cause = shapeAt(FileSchema, block) ? "a server may not set this key" : "unknown key";
    findings.error([block], cause, IN_THE_FILE);
  } else if (value !== null && !isRecord(value)) {
    findings.error([block], "expected keys and values in { }", "Write them, or null.");
  }
}

/** Undefined where the value only repeats a mask. */
function screen(
  shape: SchemaShape | undefined,
  value: unknown,
  at: KeyPath,
  screening: Screening,
): unknown {
  if (typeof value === "string") return screenText(shape, value, at, screening);
  if (!isRecord(value)) return value;
  const entries = Object.entries(value).flatMap(([key, item]) => {
    const inner = shapeAt(shape, key);
    // Any other unknown key gets its suggestion when the block is checked.
    const isNeverChecked = item === null || key.startsWith("$") || marksOf(shape).fileOnly;
    if (!inner && isNeverChecked) {
      screening.findings.error([...at, key], "unknown key", "Leave it out.");
    } else if (isFileOnly(shape, key)) {
      screening.findings.error([...at, key], "a server may not set this key", IN_THE_FILE);
    } else if (inner && marksOf(inner).secret && typeof item === "string") {
      return item.trim() === MASK ? [] : [[key, item]];
    }
    const screened = screen(inner, item, [...at, key], screening);
    return screened === undefined ? [] : [[key, screened]];
  });
  const isAllMasks = entries.length === 0 && Object.keys(value).length > 0;
  return isAllMasks ? undefined : Object.fromEntries(entries);
}

function screenText(
  shape: SchemaShape | undefined,
  value: string,
  at: KeyPath,
  { shown, findings }: Screening,
): string | undefined {
  const { address, device } = marksOf(shape);
  const text = value.trim();
  const isAsShown = text === valueAt(shown, at);
  if (address && text.includes(MASK)) {
    if (isAsShown) return undefined;
    findings.error(at, `the address has changed, so ${MASK} stands for nothing`, "Write it whole.");
  }
  if (device && text.startsWith("/") && !isAsShown && !SERIAL_PORT.test(text)) {
    const cause = "a server may name no file but a serial port such as /dev/ttyUSB0";
    findings.error(at, cause, IN_THE_FILE);
  }
  return value;
}

/** Segments that are only written back as they were read must not be pinned to today's strip. */
function withoutEchoedSegments(patch: SentPatch, shown: JsonObject): SentPatch {
  const { display } = patch;
  if (!display || !isDeepStrictEqual(display.segments, shown.segments)) return patch;
  if ("unit" in display && display.unit !== shown.unit) return patch;
  return { ...patch, display: filtered(display, (key) => key !== "segments") };
}
