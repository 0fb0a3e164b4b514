import { type KeyObject, sign } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { mkdtemp, readdir, readFile, rename, stat } from "node:fs/promises";
import path from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import semver from "semver";
import tar from "tar-stream";
import { ignore, isRecord, messageOf } from "../../base/index.js";
import { PackageError } from "../errors.js";
import { chunksOf, digestOf, remove, writeNewFile } from "../files.js";
import {
  ARCHIVE_ROOT,
  encodeManifest,
  isSafePath,
  KEY_ID_PATTERN,
  type KeyChange,
  type Manifest,
  MAX_FILES,
  MAX_PAYLOAD_BYTES,
  MAX_UNPACKED_BYTES,
  VERSION_PATTERN,
} from "./format.js";
import { readObject } from "../json.js";
import { encodeKey, keyIdOf, readPrivateKey, readPublicKeys } from "../keys.js";
import { ENTRY_FILE, isPlainName, LAUNCH_CONTRACT } from "../slots/layout.js";
import { inspectPackage, type PackageInfo } from "./verify.js";

const PACKED = ["dist", "assets", "LICENSE"];
/**
 * A running agent needs no source maps, types or dot files, nor the libraries, any Java, or the
 * parser behind `firmware pack --module`.
 */
const LEFT_OUT =
  /\.map$|\.d\.ts$|(^|\/)\.|^assets\/leshan$|^dist\/(types|test-agent\.cjs|(library|part-gather-modules)-.*|(lwm2m|strip|objects|testing)\.js)$/;

/** They must fit in the manifest. */
const MAX_CHANGED_KEYS = 16;
const MAX_MODULES = 32;
/** A build without it would ignore modules. */
const MODULE_INTERFACE = "dist/module.js";

export interface PackedModules {
  readonly names: readonly string[];
  /** By their paths in the package. */
  readonly files: ReadonlyMap<string, Buffer>;
}

export interface PackOptions {
  /** The private key's file. */
  readonly key: string;
  readonly version: string;
  /** A built installation of the agent, or a file for an install command. */
  readonly source: string;
  readonly out: string;
  /** A file of public keys that units trust once they have installed the package. */
  readonly addKey?: string;
  /** A file of public keys, or one key's ID, that they then trust no longer. */
  readonly retireKey?: string;
  readonly modules?: PackedModules;
}

interface Member {
  readonly name: string;
  readonly size: number;
  readonly content: () => Readable;
}

type Contents = Pick<Manifest, "name" | "agent" | "keys" | "modules"> & {
  file: string;
  payloadName: string;
};

/**
 * Writes a signed package, whole or not at all. The same input gives the same bytes.
 * @throws PackageError `usage`
 */
export async function pack(options: PackOptions): Promise<PackageInfo> {
  const { version, source, out } = options;
  if (!VERSION_PATTERN.test(version) || !semver.valid(version)) {
    throw usage(`the version must be like 1.2.3 or 1.2.3-beta.1, not ${JSON.stringify(version)}`);
  }
  const key = await readPrivateKey(options.key);
  const keys = await keyChangeOf(options);
  const found = await stat(source).catch(ignore);
  if (!found) throw usage(`${source} does not exist`);
  if (options.modules && !found.isDirectory()) {
    throw usage(`modules go into a package of windstrip, and ${source} is a file`);
  }
  if ([options.key, source].some((input) => path.resolve(input) === path.resolve(out))) {
    throw usage(`the package would overwrite ${out}: choose another name`);
  }
  const work = await mkdtemp(path.join(path.dirname(out), ".pack-")).catch((error: unknown) => {
    throw usage(`cannot write ${out}: ${messageOf(error)}`);
  });
  try {
    const contents = found.isDirectory()
      ? await archiveAgent(options, keys, path.join(work, "payload"))
      : describeForeign(source, found.size);
    const staged = path.join(work, "package");
    await writeNewFile(staged, signedBytes({ ...contents, keys }, version, key), 0o644);
    const info = await inspectPackage(staged);
    await rename(staged, out);
    return info;
  } finally {
    await remove(work);
  }
}

async function* signedBytes(
  { name, file, payloadName, ...rest }: Contents,
  version: string,
  key: KeyObject,
): AsyncGenerator<Uint8Array> {
  const payload = { name: payloadName, ...(await digestOf(chunksOf(file))) };
  const signed = encodeManifest({ name, version, keyId: keyIdOf(key), payload, ...rest });
  yield signed;
  yield sign(null, signed, key);
  yield* chunksOf(file);
}

async function keyChangeOf({ addKey, retireKey }: PackOptions): Promise<KeyChange | undefined> {
  if (addKey === undefined && retireKey === undefined) return undefined;
  const keysIn = async (file?: string): Promise<KeyObject[]> =>
    file === undefined ? [] : readPublicKeys(file);
  const added = await keysIn(addKey);
  const retire =
    retireKey && KEY_ID_PATTERN.test(retireKey)
      ? [retireKey]
      : (await keysIn(retireKey)).map(keyIdOf);
  const both = added.map(keyIdOf).find((id) => retire.includes(id));
  if (both) throw usage(`the key ${both} cannot be both added and retired`);
  if (added.length + retire.length > MAX_CHANGED_KEYS) {
    throw usage(`a package can change at most ${MAX_CHANGED_KEYS} keys`);
  }
  return { add: added.map(encodeKey), retire };
}

function describeForeign(file: string, size: number): Contents {
  if (size > MAX_PAYLOAD_BYTES) throw usage(`${file} is larger than 2 GiB`);
  // Installers go by the file's extension, so the name travels with it.
  const name = path.basename(file);
  if (!isPlainName(name)) throw usage(`rename ${file} to letters, digits and . _ + - alone`);
  return { name, payloadName: name, file };
}

async function archiveAgent(
  { source, version, key, modules }: PackOptions,
  keys: KeyChange | undefined,
  file: string,
): Promise<Contents> {
  const description = await readObject(path.join(source, "package.json"));
  const members: Member[] = [];
  for (const name of PACKED) await collect(source, name, members);
  if (!description || !members.some(({ name }) => name === ENTRY_FILE)) {
    throw usage(`${source} is no built windstrip: it needs package.json and ${ENTRY_FILE}`);
  }
  await refuseKeyAmong(members, source, key);
  if (modules) {
    if (!members.some(({ name }) => name === MODULE_INTERFACE)) {
      throw usage(`${source} is a version of windstrip that runs no modules`);
    }
    members.push(...membersOf(modules));
  }
  const { engines } = description;
  const node = isRecord(engines) && typeof engines.node === "string" ? engines.node : "*";
  if (!semver.validRange(node)) throw usage(`engines.node in ${source}/package.json is no range`);

  // The first release ignores a manifest's keys, so the new version brings them along itself.
  const changes = { version, firmwareKeys: keys, scripts: undefined, devDependencies: undefined };
  const own = { ...description, ...changes };
  const text = Buffer.from(`${JSON.stringify(own, undefined, 2)}\n`);
  members.unshift({ name: "package.json", size: text.length, content: () => Readable.from(text) });
  const unpackedSize = members.reduce((sum, { size }) => sum + size, 0);
  if (unpackedSize > MAX_UNPACKED_BYTES || members.length > MAX_FILES) {
    throw usage(`${source} holds more than 256 MiB or ${MAX_FILES} files`);
  }
  await writeArchive(members, file);
  const agent = { node, launcher: LAUNCH_CONTRACT, files: members.length, unpackedSize };
  return { name: "windstrip", payloadName: "windstrip.tgz", file, agent, modules: modules?.names };
}

function membersOf({ names, files }: PackedModules): Member[] {
  if (names.length > MAX_MODULES) throw usage(`a package can hold at most ${MAX_MODULES} modules`);
  return [...files].map(([name, bytes]) => {
    if (!isSafePath(name)) throw usage(`${JSON.stringify(name)} is a name that cannot be packed`);
    return { name, size: bytes.length, content: () => Readable.from([bytes]) };
  });
}

async function collect(root: string, name: string, members: Member[]): Promise<void> {
  const file = path.join(root, name);
  const found = LEFT_OUT.test(name) ? undefined : await stat(file).catch(ignore);
  if (!found) return;
  if (!isSafePath(name)) throw usage(`${JSON.stringify(file)} has a name that cannot be packed`);
  if (found.isFile()) {
    members.push({ name, size: found.size, content: () => createReadStream(file) });
  } else if (found.isDirectory()) {
    for (const child of (await readdir(file)).sort()) {
      await collect(root, `${name}/${child}`, members);
    }
  }
}

async function refuseKeyAmong(members: Member[], root: string, keyFile: string): Promise<void> {
  const key = await readFile(keyFile);
  for (const { name, size } of members) {
    if (size !== key.length || !key.equals(await readFile(path.join(root, name)))) continue;
    throw usage(`${path.join(root, name)} is the private key: move it out of what is packed`);
  }
}

async function writeArchive(members: readonly Member[], file: string): Promise<void> {
  const archive = tar.pack();
  const fill = async (): Promise<void> => {
    for (const { name, size, content } of members) {
      const mode = name === ENTRY_FILE ? 0o755 : 0o644;
      const entry = archive.entry({ name: ARCHIVE_ROOT + name, size, mode, mtime: new Date(0) });
      await pipeline(content(), entry as unknown as NodeJS.WritableStream);
    }
    archive.finalize();
  };
  const bytes = archive as unknown as NodeJS.ReadableStream;
  await Promise.all([fill(), pipeline(bytes, createGzip({ level: 9 }), createWriteStream(file))]);
}

function usage(message: string): PackageError {
  return new PackageError("usage", message);
}
