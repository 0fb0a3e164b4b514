import { isRecord } from "../../../base/index.js";
import { parseDocument } from "../reading/document.js";
import { Findings, type Path } from "../reading/faults.js";
import type { Shape } from "../reading/spelling.js";
import { valueAt, type JsonObject } from "../reading/values.js";
import { FileSchema } from "../schema.js";
import type { Checked } from "../types.js";
import { isFileOnly, isSecret, SETTABLE, shapeAt, standardKeys, type BlockName } from "./keys.js";
import { MASK, maskedUrl } from "./masking.js";

/** What a server sends. `null` returns a key or a block to the file's value. */
export type SentPatch = { readonly [B in BlockName]?: JsonObject | null };

const SERIAL_PORT =
  /^\/dev\/(tty[A-Za-z]+\d+|serial\d+|rfcomm\d+|pts\/\d+|serial\/by-(id|path)\/\w[^/]*)$/;
const IN_THE_FILE = "Set it in the file.";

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
  return findings.verdict(screen(FileSchema, sent, [], shown, findings) as SentPatch);
}

function checkBlock(block: string, value: unknown, findings: Findings): void {
  const refuse = (shape: Shape | undefined, at: Path): void => {
    const cause = shape ? "a server may not set this key" : "unknown key";
    findings.error(at, cause, IN_THE_FILE);
  };
  const shape = shapeAt(FileSchema, block);
  if (!Object.hasOwn(SETTABLE, block)) return refuse(shape, [block]);
  if (value === null) return;
  if (!isRecord(value)) {
    return findings.error([block], "expected keys and values in { }", "Write them, or null.");
  }
  const keys: readonly string[] | undefined = SETTABLE[block as BlockName];
  for (const key of Object.keys(value)) {
    if (keys && !keys.includes(key)) refuse(shapeAt(shape, key), [block, key]);
  }
}

/** Undefined where the value only repeats a mask. */
function screen(
  shape: Shape | undefined,
  value: unknown,
  at: Path,
  shown: JsonObject,
  findings: Findings,
): unknown {
  const key = String(at.at(-1) ?? "");
  if (isFileOnly(shape, key) && !isSecret(shape)) {
    findings.error(at, "a server may not set this key", IN_THE_FILE);
  } else if (value === null && !shape) {
    findings.error(at, "unknown key", "Leave it out.");
  } else if (typeof value === "string") {
    return screenText(shape, value, at, valueAt(shown, at), findings);
  } else if (isRecord(value)) {
    const entries = Object.entries(value)
      .map(([name, item]) => [
        name,
        screen(shapeAt(shape, name), item, [...at, name], shown, findings),
      ])
      .filter(([, item]) => item !== undefined);
    return entries.length === 0 && Object.keys(value).length > 0 && at.length > 0
      ? undefined
      : Object.fromEntries(entries);
  }
  return value;
}

function screenText(
  shape: Shape | undefined,
  value: string,
  at: Path,
  shown: unknown,
  findings: Findings,
): string | undefined {
  const text = value.trim();
  if (isSecret(shape)) return text === MASK ? undefined : value;
  if (text.includes("://") && text.includes(MASK) && maskedUrl(text) === text) {
    if (text === shown) return undefined;
    findings.error(at, `the address has changed, so ${MASK} stands for nothing`, "Write it whole.");
  }
  if (
    at.at(-1) === "address" &&
    text.startsWith("/") &&
    text !== shown &&
    !SERIAL_PORT.test(text)
  ) {
    findings.error(
      at,
      "a server may name no file but a serial port such as /dev/ttyUSB0",
      IN_THE_FILE,
    );
  }
  return value;
}
