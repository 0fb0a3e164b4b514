import path from "node:path";
import { isLegacy } from "../../compat/legacy/recognise.js";
import type { BlockContext, PeerCheck } from "../../schema/block.js";
import { readDocument, type Document } from "../../schema/document.js";
import { Findings } from "../../schema/faults.js";
import { copying, diskReader, type FileReader } from "../../schema/files.js";
import { Overrides } from "../../schema/overrides.js";
import { read } from "../../schema/read.js";
import { BLOCK_NAMES, BLOCKS, type BlockName, type Config } from "../blocks.js";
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

  /** Opens no further file. */
  content(translate: Translate | undefined): FileContent {
    const { findings, checking, replacing } = this.#context;
    return contentOf(this.#document, { findings, isStrict: !!(checking ?? replacing) }, translate);
  }

  stateDir({ blocks }: FileContent): string {
    return stateDirOf(blocks, this.#context);
  }

  /** Reads the files that it names. Gives what finishes the reading, or throws every fault. */
  resolve(translate: Translate | undefined): () => LoadedConfig {
    const { findings } = this;
    const content = this.content(translate);
    const { written, blocks, strip, display, legacy } = content;
    const context = { ...this.#context, stateDir: this.stateDir(content) };
    const resolved: Partial<Record<BlockName, unknown>> = { strip, display };
    for (const name of BLOCK_NAMES.filter((each) => !(each in resolved))) {
      const { schema, resolve } = BLOCKS[name];
      const given = blocks[name] ?? read(schema, undefined, [name], findings);
      resolved[name] = resolve(given, [name], context);
    }
    return () => ({
      config: findings.valueOrThrow({ ...resolved, stateDir: context.stateDir } as Config),
      warnings: findings.warnings,
      file: this.#file,
      legacy,
      origin: { written, directory: context.directory, copies: this.#copies },
    });
  }
}

/**
 * As `loadConfig`, but it loads the translation of uun-windsurfguru's files and the code for DTLS
 * only for a file that needs them.
 */
export async function loadConfigToRun(
  sources: ConfigSources,
  reader?: FileReader,
): Promise<LoadedConfig> {
  const loading = new Loading(sources, reader);
  const legacy = loading.isLegacy ? await import("../../compat/legacy/translate.js") : undefined;
  const finish = loading.resolve(legacy?.translateFile);
  if (loading.peers.length > 0) {
    loading.peers.forEach((await import("../../core/accounts/check-credentials.js")).checkPeer);
  }
  return finish();
}
