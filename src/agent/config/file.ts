import { isRecord } from "../../base/index.js";
import { checkPlace, readDisplay } from "./display/resolve.js";
import { MAX_PIXELS } from "./display/schema.js";
import { resolveStrip } from "./display/strip.js";
import { readDocument, type Document } from "./reading/document.js";
import type { Findings } from "./reading/faults.js";
import type { FileReader } from "./reading/files.js";
import { isLegacy, LEGACY_BLOCKS, translateFile } from "./legacy/translate.js";
import { read } from "./reading/read.js";
import { FileSchema, type Blocks } from "./schema.js";
import { Translation } from "./legacy/translation.js";
import type { Display, StripConfig } from "./types.js";
import { valueAt, type JsonObject } from "./reading/values.js";

const BLOCK_NAMES = Object.keys(FileSchema.entries);

/** What a file says by itself. Faulty parts are replaced by defaults, and noted in `findings`. */
export interface FileContent {
  /** In our format, as written. */
  readonly written: JsonObject;
  readonly blocks: Blocks;
  readonly strip: StripConfig;
  readonly display: Display | undefined;
  readonly legacy: boolean;
}

/** Opens no other file. @throws ConfigError when this one is not JSON. */
export function readFile(
  file: string | undefined,
  findings: Findings,
  files?: FileReader,
): FileContent {
  const document = file === undefined ? undefined : readDocument(file, findings, files);
  if (file !== undefined && !document) findings.vouchFor(undefined);
  const root = document ? document.value : {};
  if (!isRecord(root)) findings.vouchFor(read(FileSchema, root, [], findings));

  const legacy = isLegacy(root);
  document?.reportDuplicates(findings, ([block]) =>
    legacy && !BLOCK_NAMES.includes(String(block)) ? "warning" : "error",
  );
  const written = document && legacy ? translate(document, findings) : (root as JsonObject);
  const blocks = read(FileSchema, { ...written, display: undefined }, [], findings) as Blocks;
  const strip = resolveStrip(blocks.strip, findings);
  // A faulty strip block must not make every segment seem off the strip.
  const pixels = findings.hasError(["strip"]) ? MAX_PIXELS : strip.pixels;
  const display = readDisplay(written.display ?? {}, pixels, ["display"], findings);
  if (display && !findings.hasError(["device"])) {
    checkPlace(display, blocks.device.latitude !== undefined, ["display"], findings);
  }
  return { written, blocks, strip, display, legacy };
}

function translate(document: Document, findings: Findings): JsonObject {
  const own = BLOCK_NAMES.map((name) => [name, structuredClone(valueAt(document.value, [name]))]);
  const blocks = Object.fromEntries(own) as JsonObject;
  const translation = new Translation(document, blocks, findings);
  findings.locate = (path) => document.locate(translation.originOf(path));
  translation.expect([], [...BLOCK_NAMES, ...LEGACY_BLOCKS]);
  translateFile(translation);
  return blocks;
}
