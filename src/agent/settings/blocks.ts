// Every block of the configuration. Its type, its schema and what a server may set follow from here.
import * as v from "valibot";
import { lwm2mBlock } from "../core/accounts/resolve.js";
import { deviceBlock } from "../core/device-keys.js";
import { firmwareBlock } from "../core/firmware/keys.js";
import { logBlock } from "../core/log-keys.js";
import { stripBlock } from "../drivers/keys.js";
import { mqttBlock } from "../modules/mqtt/keys.js";
import { pageBlock } from "../modules/page/keys.js";
import { defineBlock, type ConfigBlock } from "../schema/block.js";
import { differsIn } from "../schema/changes.js";
import { marked, type Applies } from "../schema/marks.js";
import { FilePath } from "../schema/parts.js";
import { isFileOnly, optionsOf, type SchemaShape } from "../schema/shape.js";
import type { JsonObject } from "../schema/values.js";
import { windBlock } from "../sources/keys.js";
import { DisplaySchema } from "../unit/display/schema.js";
import type { Display } from "../unit/display/types.js";
import { linkBlock } from "../unit/link/keys.js";
import { ModulesSchema } from "../user-modules/list.js";
import type { UserModules } from "../user-modules/types.js";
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

type OwnBlock = keyof typeof BLOCKS;

/** Each of users' modules is a block of its own, so that it is tried, undone and replaced alone. */
export type ModuleBlock = `modules.${string}`;
export type BlockName = OwnBlock | ModuleBlock;

/** The blocks of one configuration, which depend on its modules. */
export type Blocks = Readonly<Record<OwnBlock, ConfigBlock>> &
  Readonly<Record<ModuleBlock, ConfigBlock>>;

/** What has the blocks of a configuration. */
interface WithBlocks {
  readonly blocks: Blocks;
}

export function moduleBlock(name: string): ModuleBlock {
  return `modules.${name}`;
}

export function isModuleBlock(block: string): block is ModuleBlock {
  return block.startsWith("modules.");
}

/** Where a block stands in the file. */
export function pathOf(block: BlockName): string[] {
  return block.split(".");
}

export function blockNames({ blocks }: WithBlocks): BlockName[] {
  return Object.keys(blocks) as BlockName[];
}

/**
 * Defaults are filled in, paths are absolute and secret files are read. Files that mean the same
 * give deep-equal blocks, with their keys in the same order. Several blocks hold secrets.
 */
export type Config = {
  readonly [B in Exclude<OwnBlock, "display">]: ReturnType<(typeof BLOCKS)[B]["resolve"]>;
} & { readonly display: Display; readonly stateDir: string } & Readonly<
    Record<ModuleBlock, JsonObject | undefined>
  >;

/** The file in its standard spelling. `read` accepts the other spellings. */
export function fileSchemaOf({
  blocks,
}: WithBlocks): v.StrictObjectSchema<v.ObjectEntries, undefined> {
  const names = Object.keys(FILE_BLOCKS) as OwnBlock[];
  return v.strictObject({
    $schema: v.optional(v.string()),
    ...Object.fromEntries(names.map((name) => [name, blocks[name].schema])),
    modules: ModulesSchema,
    stateDir: marked(v.optional(FilePath), { applies: "restart" }),
  });
}

/** That of a unit without modules. */
export const FileSchema = fileSchemaOf({ blocks: BLOCKS });

function isSettable(shape: SchemaShape): boolean {
  return optionsOf(shape)
    .flatMap(Object.keys)
    .some((key) => !isFileOnly(shape, key));
}

/** The file's blocks in which a server may set any key, but for those of modules. */
export const SETTABLE_BLOCKS = (Object.keys(FILE_BLOCKS) as OwnBlock[]).filter((block) =>
  isSettable(BLOCKS[block].schema),
);

export function settableBlocks(file: WithBlocks): BlockName[] {
  const ofModules = blockNames(file).filter(isModuleBlock);
  return [...SETTABLE_BLOCKS, ...ofModules.filter((block) => isSettable(shapeOf(file, block)))];
}

/**
 * The sum of the accepted changes, as a merge patch over the file (RFC 7386). Unlike the `null` that
 * a server sends, one in here takes the file's key away.
 */
export type SettingsPatch = { readonly [B in BlockName]?: JsonObject };

/** One change. `null` returns a key or a block to the file's value. */
export type SentPatch = { readonly [B in BlockName]?: JsonObject | null };

/** A module that has gone has no keys. */
export function shapeOf({ blocks }: WithBlocks, block: BlockName): SchemaShape {
  return blocks[block]?.schema ?? v.strictObject({});
}

/**
 * The blocks in which two configurations differ by a key that takes effect in one of these ways. A
 * module's key counts also for the source or the driver that it gives the unit.
 */
export function changedBlocks(
  file: WithBlocks & { readonly modules?: UserModules },
  [before, after]: readonly [Config, Config],
  ...ways: Applies[]
): BlockName[] {
  const changed = blockNames(file).filter((block) =>
    differsIn(ways, shapeOf(file, block), [before[block], after[block]]),
  );
  const served = (file.modules?.list ?? []).flatMap(({ name, code }): BlockName[] => {
    if (!changed.includes(moduleBlock(name))) return [];
    const { sources = [], drivers = [] } = code?.definition ?? {};
    const inUse: unknown[] = [after.wind.source, after.wind.fallback?.source];
    return [
      ...(sources.some((each) => inUse.includes(each.name)) ? (["wind"] as const) : []),
      ...(drivers.some((each) => each.name === after.strip.driver) ? (["strip"] as const) : []),
    ];
  });
  return [...new Set([...changed, ...served])];
}
