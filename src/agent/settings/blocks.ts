// Every block of the configuration. Its type, its schema and what a server may set follow from here.
import * as v from "valibot";
import { lwm2mBlock } from "../core/accounts/resolve.js";
import { deviceBlock } from "../core/device-keys.js";
import { firmwareBlock } from "../core/firmware/keys.js";
import { logBlock } from "../core/log-keys.js";
import { stripBlock } from "../drivers/keys.js";
import { mqttBlock } from "../modules/mqtt/keys.js";
import { pageBlock } from "../modules/page/keys.js";
import { defineBlock } from "../schema/block.js";
import { differsIn } from "../schema/changes.js";
import { marked, type Applies } from "../schema/marks.js";
import { FilePath } from "../schema/parts.js";
import { isFileOnly, optionsOf, type SchemaShape } from "../schema/shape.js";
import type { JsonObject } from "../schema/values.js";
import { windBlock } from "../sources/keys.js";
import { DisplaySchema } from "../unit/display/schema.js";
import type { Display } from "../unit/display/types.js";
import { linkBlock } from "../unit/link/keys.js";
import { controlsBlock } from "./controls.js";

const FILE_BLOCKS = {
  lwm2m: lwm2mBlock,
  strip: stripBlock,
  // `readDisplay` checks it, since it must fit the strip. This only carries the result.
  display: defineBlock(v.optional(DisplaySchema, {}), (): Display | undefined => undefined),
  wind: windBlock,
  link: linkBlock,
  mqtt: mqttBlock,
  firmware: firmwareBlock,
  device: deviceBlock,
  page: pageBlock,
  log: logBlock,
};

export const BLOCKS = { ...FILE_BLOCKS, controls: controlsBlock };

export type BlockName = keyof typeof BLOCKS;
export const BLOCK_NAMES = Object.keys(BLOCKS) as BlockName[];

/**
 * Defaults are filled in, paths are absolute and secret files are read. Files that mean the same
 * give deep-equal blocks, with their keys in the same order. Several blocks hold secrets.
 */
export type Config = {
  readonly [B in Exclude<BlockName, "display">]: ReturnType<(typeof BLOCKS)[B]["resolve"]>;
} & { readonly display: Display; readonly stateDir: string };

/** The file in its standard spelling. `read` accepts the other spellings. */
export const FileSchema = v.strictObject({
  $schema: v.optional(v.string()),
  ...Object.fromEntries(Object.entries(FILE_BLOCKS).map(([name, { schema }]) => [name, schema])),
  stateDir: marked(v.optional(FilePath), { applies: "restart" }),
});

/** The file's blocks in which a server may set any key. */
export const SETTABLE_BLOCKS = (Object.keys(FILE_BLOCKS) as BlockName[]).filter((block) =>
  optionsOf(shapeOf(block))
    .flatMap(Object.keys)
    .some((key) => !isFileOnly(shapeOf(block), key)),
);

/**
 * The sum of the accepted changes, as a merge patch over the file (RFC 7386). Unlike the `null` that
 * a server sends, one in here takes the file's key away.
 */
export type SettingsPatch = { readonly [B in BlockName]?: JsonObject };

/** One change. `null` returns a key or a block to the file's value. */
export type SentPatch = { readonly [B in BlockName]?: JsonObject | null };

export function shapeOf(block: BlockName): SchemaShape {
  return BLOCKS[block].schema;
}

/** The blocks in which two configurations differ by a key that takes effect in one of these ways. */
export function changedBlocks(before: Config, after: Config, ...ways: Applies[]): BlockName[] {
  return BLOCK_NAMES.filter((block) =>
    differsIn(ways, shapeOf(block), [before[block], after[block]]),
  );
}
