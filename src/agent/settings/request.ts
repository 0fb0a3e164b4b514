// What a server may write to Settings.
import { isDeepStrictEqual } from "node:util";
import { isRecord, MASK } from "../../base/index.js";
import { parseDocument } from "../schema/document.js";
import { Findings, type Checked, type KeyPath } from "../schema/faults.js";
import { marksOf } from "../schema/marks.js";
import { isFileOnly, shapeAt, standardKeys, type SchemaShape } from "../schema/shape.js";
import { filtered, recordOf, valueAt, type JsonObject } from "../schema/values.js";
import { blockNames, FileSchema, isModuleBlock, moduleBlock, pathOf } from "./blocks.js";
import { settableBlocks, shapeOf, type BlockName, type SentPatch } from "./blocks.js";
import type { LoadedConfig } from "./file/types.js";
import type { Patched } from "./patched.js";
import { viewOf } from "./view.js";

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
 * out, so that the secrets behind them stay.
 */
export function readSentPatch(text: string, patched: Patched): Checked<SentPatch> {
  const findings = new Findings();
  const document = parseDocument(text, findings);
  document?.reportDuplicates(findings, () => "error");
  if (!document) return findings.verdict<SentPatch>(undefined);
  if (!isRecord(document.value)) {
    findings.error([], "expected keys and values in { }", "Write the blocks to change.");
    return findings.verdict<SentPatch>(undefined);
  }
  const { file } = patched;
  const sent = blocksIn(document.value, file, findings);
  for (const [block, value] of sent) checkBlock(block, value, file, findings);
  if (findings.hasError([])) return findings.verdict<SentPatch>(undefined);
  const shown = viewOf(patched);
  const screened = sent.map(([block, keys]) => {
    const shape = shapeOf(file, block);
    return [block, screen(shape, standardKeys(shape, keys), pathOf(block), { shown, findings })];
  });
  const patch = Object.fromEntries(screened.filter(([, keys]) => keys !== undefined)) as SentPatch;
  return findings.verdict(withoutEchoedSegments(patch, recordOf(shown.display)));
}

/** Each of the modules within `modules` is a block. */
function blocksIn(
  sent: JsonObject,
  file: LoadedConfig,
  findings: Findings,
): [BlockName, unknown][] {
  return Object.entries(sent).flatMap(([name, value]): [BlockName, unknown][] => {
    if (name.includes(".")) findings.error([name], "unknown key", "Write a block within { }.");
    else if (name !== "modules" || !file.modules) return [[name as BlockName, value]];
    else if (value === null)
      return blockNames(file)
        .filter(isModuleBlock)
        .map((block) => [block, null]);
    else if (isRecord(value))
      return Object.entries(value).map(([key, keys]) => [moduleBlock(key), keys]);
    else findings.error([name], "expected keys and values in { }", "Write them, or null.");
    return [];
  });
}

function checkBlock(
  block: BlockName,
  value: unknown,
  file: LoadedConfig,
  findings: Findings,
): void {
  const at = pathOf(block);
  const module = file.modules?.list.find(({ name }) => moduleBlock(name) === block);
  if (module && value === null) return;
  if (module && !module.code) {
    findings.error(at, "the module is left out, so its keys are not known", "Mend it first.");
  } else if (isModuleBlock(block) && !module) {
    findings.error(at, "the unit has no such module, and a server may not add one", IN_THE_FILE);
  } else if (!settableBlocks(file).includes(block)) {
    const isKnown = module ?? shapeAt(FileSchema, block);
    findings.error(at, isKnown ? "a server may not set this key" : "unknown key", IN_THE_FILE);
  } else if (value !== null && !isRecord(value)) {
    findings.error(at, "expected keys and values in { }", "Write them, or null.");
  } else if (module && value?.path !== undefined) {
    findings.error([...at, "path"], "a server may not set this key", IN_THE_FILE);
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

/** Segments that are only written back as they were read must not be pinned to today's strip, nor taken for another unit's. */
function withoutEchoedSegments(patch: SentPatch, shown: JsonObject): SentPatch {
  const { display } = patch;
  if (!display || !isDeepStrictEqual(display.segments, shown.segments)) return patch;
  return { ...patch, display: filtered(display, (key) => key !== "segments") };
}
