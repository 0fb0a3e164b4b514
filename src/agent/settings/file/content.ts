import { isRecord } from "../../../base/index.js";
import { isLegacy } from "../../compat/legacy/recognise.js";
import type { DriverChecks } from "../../drivers/definition.js";
import { resolveStrip, type StripConfig } from "../../drivers/keys.js";
import type { Document } from "../../schema/document.js";
import type { Findings } from "../../schema/faults.js";
import { read } from "../../schema/read.js";
import { valueAt, type JsonObject } from "../../schema/values.js";
import { checkPlace, readDisplay } from "../../unit/display/resolve.js";
import { MAX_PIXELS } from "../../unit/display/schema.js";
import type { Display } from "../../unit/display/types.js";
import { FileSchema, fileSchemaOf, type Blocks } from "../blocks.js";

/** What a file says by itself. Faulty parts are replaced by defaults, and noted in `findings`. */
export interface FileContent {
  /** In our format, as written. */
  readonly written: JsonObject;
  /** In their standard spelling, with defaults. */
  readonly blocks: JsonObject;
  readonly strip: StripConfig;
  readonly display: Display | undefined;
  readonly legacy: boolean;
}

/** Gives our blocks for a uun-windsurfguru file. */
export type Translate = (document: Document, findings: Findings) => JsonObject;

/** Opens no file. Undefined stands for no file. @throws ConfigError when it holds no keys. */
export function contentOf(
  document: Document | undefined,
  checks: DriverChecks,
  translate: Translate | undefined,
  ownBlocks?: Blocks,
): FileContent {
  const { findings } = checks;
  const root = document ? document.value : {};
  if (!isRecord(root)) findings.valueOrThrow(read(FileSchema, root, [], findings));

  const legacy = isLegacy(root);
  document?.reportDuplicates(findings, ([block]) =>
    legacy && !Object.hasOwn(FileSchema.entries, String(block)) ? "warning" : "error",
  );
  const written =
    document && legacy && translate ? translate(document, findings) : (root as JsonObject);
  const schema = ownBlocks ? fileSchemaOf({ blocks: ownBlocks }) : FileSchema;
  const blocks = read(schema, { ...written, display: undefined }, [], findings) as JsonObject;
  const strip = resolveStrip(blocks.strip, checks);
  // A faulty strip block must not make every segment seem off the strip.
  const pixels = findings.hasError(["strip"]) ? MAX_PIXELS : strip.pixels;
  const display = readDisplay(written.display ?? {}, pixels, ["display"], findings);
  if (display && !findings.hasError(["device"])) {
    const hasPlace = valueAt(blocks, ["device", "latitude"]) !== undefined;
    checkPlace(display, hasPlace, ["display"], findings);
  }
  return { written, blocks, strip, display, legacy };
}
