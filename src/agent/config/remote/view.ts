import { isRecord } from "../../../base/index.js";
import { checksum } from "../../../host/index.js";
import { Findings } from "../reading/faults.js";
import { read } from "../reading/read.js";
import type { Shape } from "../reading/spelling.js";
import { valueAt, type JsonObject } from "../reading/values.js";
import type { LoadedConfig } from "../types.js";
import { BLOCK_NAMES, blockShape, filtered, isFileOnly, isSecret } from "./keys.js";
import { recordOf, SETTABLE, shapeAt, type BlockName } from "./keys.js";
import { MASK, replaceSecrets } from "./masking.js";
import { unpatched, writtenBlock, type Patched } from "./resolve.js";

/** Keys whose defaults depend on other keys, so that the schema does not fill them in. */
const DERIVED_KEYS = ["pixels", "via", "pollIntervalSeconds", "ageLimitSeconds"];

/** What is in force, in the file's keys and without secrets. A server may write it back as it is. */
export function viewOf(patched: Patched): JsonObject {
  const blocks = BLOCK_NAMES.map((block) => [block, blockView(patched, block, (mask) => mask)]);
  return filtered(Object.fromEntries(blocks) as JsonObject, (_, view) => view !== undefined);
}

/**
 * Checksums of a block as it is written and as it is meant. An edit changes both; another spelling
 * changes only the first, and a later version's defaults only the second. Secrets leave no trace.
 */
export type Mark = readonly [written: string, meant: string];

/** Each stored change asks for them, and a file's never change. */
const marks = new WeakMap<LoadedConfig, { [B in BlockName]?: Mark }>();

export function markOf(file: LoadedConfig, block: BlockName): Mark {
  const ofFile = marks.get(file) ?? {};
  marks.set(file, ofFile);
  return (ofFile[block] ??= computeMark(file, block));
}

function computeMark(file: LoadedConfig, block: BlockName): Mark {
  const keys: readonly string[] | undefined = SETTABLE[block];
  const given = filtered(
    recordOf(file.origin.written[block]),
    (key) => keys?.includes(key) ?? true,
  );
  // The default segments are written by the strip's length.
  const length = block === "display" && !given.segments ? file.config.strip.pixels : undefined;
  const withoutMask = (mask: string): string | undefined => (mask === MASK ? undefined : mask);
  return [
    checksum(JSON.stringify([published(blockShape(block), given, withoutMask), length])),
    checksum(JSON.stringify([blockView(unpatched(file), block, withoutMask)])),
  ];
}

export function isEdited(before: Mark, now: Mark): boolean {
  return before[0] !== now[0] && before[1] !== now[1];
}

type Show = (masked: string) => string | undefined;

function blockView({ file, patch, config }: Patched, block: BlockName, show: Show): unknown {
  if (block === "display") return config.display;
  if (config[block] === undefined) return undefined;
  const shape = blockShape(block);
  const keys: readonly string[] | undefined = SETTABLE[block];
  const filled = recordOf(read(shape, writtenBlock(file, patch, block), [block], new Findings()));
  for (const key of DERIVED_KEYS) filled[key] ??= valueAt(config[block], [key]);
  const shown = filtered(
    filled,
    (key, value) => value !== undefined && (keys?.includes(key) ?? true),
  );
  return published(shape, shown, show);
}

function published(shape: Shape, block: JsonObject, show: Show): unknown {
  return replaceSecrets(shape, withoutFiles(shape, block), (_, mask) => show(mask));
}

/** A secret in a file counts as the secret itself, and the other keys of the file alone go. */
function withoutFiles(shape: Shape | undefined, block: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(block).flatMap(([key, value]): [string, unknown][] => {
      const inner = shapeAt(shape, key);
      const secret = key.replace(/File$/, "");
      if (isSecret(shapeAt(shape, secret))) return [[isSecret(inner) ? key : secret, value]];
      if (isFileOnly(inner, key)) return [];
      return [[key, isRecord(value) ? withoutFiles(inner, value) : value]];
    }),
  );
}
