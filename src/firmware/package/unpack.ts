import { createReadStream } from "node:fs";
import path from "node:path";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import tar from "tar-stream";
import { ignore, makePrivateFolder, syncFolder } from "../../base/index.js";
import { writeFileAtomic } from "../../host/index.js";
import { PackageError } from "../errors.js";
import { writeNewFile } from "../files.js";
import { ARCHIVE_ROOT, isSafePath } from "./format.js";
import { ENTRY_FILE, HASHES_FILE } from "../slots/layout.js";
import type { PackageInfo } from "./verify.js";

/** Generous for tar's headers and padding. */
const OVERHEAD_BYTES_PER_FILE = 4096;

/**
 * Unpacks a verified package of the agent into a new folder, durably. It makes plain files alone,
 * all inside that folder, and no more than the manifest states. A failure leaves the folder behind.
 */
export async function unpack(file: string, info: PackageInfo, folder: string): Promise<void> {
  const { files = 0, unpackedSize = 0 } = info.manifest.agent ?? {};
  const entries = tar.extract();
  const feeding = pipeline(
    createReadStream(file, { start: info.payloadOffset }),
    createGunzip(),
    limitTo(unpackedSize + (files + 4) * OVERHEAD_BYTES_PER_FILE),
    entries as unknown as NodeJS.WritableStream,
  );
  // The loop below meets the same error.
  feeding.catch(ignore);

  const hashes = new Map<string, string>();
  const folders = new Set<string>();
  let bytes = 0;
  for await (const entry of entries) {
    const { name, type, size } = entry.header;
    const relative = name.slice(ARCHIVE_ROOT.length);
    if (type !== "file" || !name.startsWith(ARCHIVE_ROOT) || !isSafePath(relative)) {
      throw malformed(`holds ${JSON.stringify(name.slice(0, 100))}, no plain file of the slot`);
    }
    bytes += size;
    if (bytes > unpackedSize || hashes.size >= files) throw tooLarge();
    const target = path.join(folder, relative);
    await makePrivateFolder(path.dirname(target));
    folders.add(path.dirname(target));
    hashes.set(relative, (await writeNewFile(target, entry as AsyncIterable<Buffer>)).sha256);
  }
  await feeding;
  for (const needed of ["package.json", ENTRY_FILE]) {
    if (!hashes.has(needed)) throw malformed(`lacks ${needed}`);
  }
  for (const each of folders) await syncFolder(each);
  await writeFileAtomic(path.join(folder, HASHES_FILE), JSON.stringify(Object.fromEntries(hashes)));
}

function limitTo(maxBytes: number): (chunks: AsyncIterable<Buffer>) => AsyncGenerator<Buffer> {
  return async function* (chunks) {
    let bytes = 0;
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > maxBytes) throw tooLarge();
      yield chunk;
    }
  };
}

function tooLarge(): PackageError {
  return malformed("holds more than its manifest states");
}

function malformed(fault: string): PackageError {
  return new PackageError("updateFailed", `the package's archive ${fault}`);
}
