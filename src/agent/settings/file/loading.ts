import path from "node:path";
import { isLegacy } from "../../compat/legacy/recognise.js";
import type { BlockContext, PeerCheck } from "../../schema/block.js";
import { readDocument, type Document } from "../../schema/document.js";
import { Findings } from "../../schema/faults.js";
import { copying, diskReader, type FileReader } from "../../schema/files.js";
import { Overrides } from "../../schema/overrides.js";
import { read } from "../../schema/read.js";
import { recordOf, type JsonObject } from "../../schema/values.js";
import type { ConfiguredModules } from "../../user-modules/configure.js";
import { packagedIndex } from "../../user-modules/list.js";
import { BLOCKS, type Blocks, type Config } from "../blocks.js";
import { blocksWith, foreignChoicesIn, type ForeignChoices } from "../foreign-choices.js";
import { contentOf, type FileContent, type Translate } from "./content.js";
import { fileOf, stateDirOf } from "./locations.js";
import type { ConfigSources, LoadedConfig } from "./types.js";

/** One reading of the configuration, in steps, so that the code for a step can be loaded between. */
export class Loading {
  readonly findings = new Findings();
  /** The accounts with credentials, which `resolve` leaves to be tried. */
  readonly peers: PeerCheck[] = [];
  readonly #copies = new Map<string, Uint8Array>();
  readonly #file: string | undefined;
  readonly #document: Document | undefined;
  readonly #context: Omit<BlockContext, "stateDir">;

  /** @throws ConfigError if the file is not JSON. */
  constructor(sources: ConfigSources, reader: FileReader = diskReader) {
    const { flags = {}, env, checking, replacing } = sources;
    const { findings, peers } = this;
    const file = (this.#file = fileOf(sources));
    const files = copying(reader, this.#copies);
    const directory = file ? path.dirname(file) : process.cwd();
    const overrides = new Overrides(flags, env, findings);
    this.#context = { findings, peers, env, checking, replacing, directory, files, overrides };
    this.#document =
      file === undefined ? undefined : (readDocument(file, findings, files) ?? findings.fail());
  }

  get isLegacy(): boolean {
    return isLegacy(this.#document?.value);
  }

  /** Whether the file names modules, or the firmware brings any. */
  get hasModules(): boolean {
    return Object.keys(this.#named).length > 0 || packagedIndex() !== undefined;
  }

  /** Opens no further file. */
  content(translate: Translate | undefined, blocks = this.#blocksBesideUnloaded()): FileContent {
    const { findings, checking, replacing } = this.#context;
    const checks = { findings, isStrict: !!(checking ?? replacing) };
    return contentOf(this.#document, checks, translate, blocks);
  }

  stateDir({ blocks }: FileContent): string {
    return stateDirOf(blocks, this.#context);
  }

  /** Imports users' code. Gives what `resolve` then takes. */
  async loadModules(sources: ConfigSources): Promise<ConfiguredModules> {
    const { modules, moduleGate, flags = {}, env } = sources;
    const { findModules, configureModules } = await import("../../user-modules/index.js");
    // The faults of this are found again with the rest.
    const overrides = new Overrides(flags, env, new Findings());
    const given = this.#root.stateDir;
    const blocks = { stateDir: typeof given === "string" ? given.trim() : undefined };
    const stateDir = stateDirOf(blocks, { ...this.#context, overrides });
    const [named, { directory }] = [this.#named, this.#context];
    const found = await findModules({ named, directory, stateDir, modules, moduleGate });
    return configureModules(found, named, { ...this.#context, stateDir }, this.#choices);
  }

  /** Reads the files that it names. Gives what finishes the reading, or throws every fault. */
  resolve(translate: Translate | undefined, configured?: ConfiguredModules): () => LoadedConfig {
    const { findings } = this;
    const ownBlocks = configured?.blocks ?? this.#blocksBesideUnloaded();
    const content = this.content(translate, ownBlocks);
    const { written, blocks, strip, display, legacy } = content;
    const context = { ...this.#context, stateDir: this.stateDir(content) };
    const resolved: Record<string, unknown> = { strip, display, ...configured?.settings };
    for (const [name, { schema, resolve }] of Object.entries(ownBlocks ?? BLOCKS)) {
      if (name in resolved) continue;
      const given = blocks[name] ?? read(schema, undefined, [name], findings);
      resolved[name] = resolve(given, [name], context);
    }
    return () => ({
      config: findings.valueOrThrow({ ...resolved, stateDir: context.stateDir } as Config),
      blocks: ownBlocks ?? BLOCKS,
      modules: configured?.modules,
      warnings: findings.warnings,
      file: this.#file,
      legacy,
      origin: { written, directory: context.directory, copies: this.#copies },
    });
  }

  get #root(): JsonObject {
    return recordOf(this.#document?.value);
  }

  get #named(): JsonObject {
    return recordOf(this.#root.modules);
  }

  get #choices(): ForeignChoices {
    return foreignChoicesIn(this.#root);
  }

  /** Without the modules' code, any source or driver that the file names may be one of theirs. */
  #blocksBesideUnloaded(): Blocks | undefined {
    return this.hasModules ? blocksWith(this.#choices) : undefined;
  }
}

/**
 * As `loadConfig`, but it loads users' modules. The translation of uun-windsurfguru's files and the
 * code for DTLS are loaded only for a file that needs them.
 */
export async function loadConfigToRun(
  sources: ConfigSources,
  reader?: FileReader,
): Promise<LoadedConfig> {
  const loading = new Loading(sources, reader);
  const legacy = loading.isLegacy ? await import("../../compat/legacy/translate.js") : undefined;
  const hasModules = sources.modules !== undefined || loading.hasModules;
  const modules = hasModules ? await loading.loadModules(sources) : undefined;
  const finish = loading.resolve(legacy?.translateFile, modules);
  if (loading.peers.length > 0) {
    loading.peers.forEach((await import("../../core/accounts/check-credentials.js")).checkPeer);
  }
  return finish();
}
