import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import path from "node:path";
import { crc32 } from "node:zlib";
import { cacheHome } from "../base/index.js";

const CHECKSUM_BYTES = 4;
/** The installed version, two slots, and one to spare. */
const MAX_ENTRIES = 4;
const OTHERS_MAY_WRITE = 0o022;

/** Node has `crc32` from 20.15 on. */
export const CAN_CACHE = typeof crc32 === "function";

function checksumOf(bytes: Uint8Array): Buffer {
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32BE(crc32(bytes));
  return checksum;
}

/**
 * V8's bytecode for one source, kept between starts. Nothing depends on it: whatever goes wrong,
 * the source is compiled instead.
 *
 * V8 checks only its own version and the source's length, and would crash on damaged bytecode at
 * every start. So the file is named after the source's CRC-32, and begins with the bytecode's.
 */
export class CodeCache {
  readonly #name: string;

  constructor(
    source: Uint8Array,
    private readonly env: NodeJS.ProcessEnv,
  ) {
    this.#name = `${process.version}-${process.arch}-${checksumOf(source).toString("hex")}`;
  }

  read(): Buffer | undefined {
    try {
      const stored = readOwnFile(path.join(this.#folder(), this.#name));
      const bytecode = stored?.subarray(CHECKSUM_BYTES);
      return bytecode && stored?.subarray(0, CHECKSUM_BYTES).equals(checksumOf(bytecode))
        ? bytecode
        : undefined;
    } catch {
      return undefined;
    }
  }

  /** Neither synced nor renamed into place, since the checksum finds a file that was cut short. */
  write(bytecode: Uint8Array): void {
    try {
      const folder = this.#folder();
      if (!isOurs(folder)) return;
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const file = path.join(folder, this.#name);
      rmSync(file, { force: true });
      keepNewest(folder, MAX_ENTRIES - 1);
      writeOrRemove(file, Buffer.concat([checksumOf(bytecode), bytecode]));
    } catch {
      // The next start is slower, and tries again.
    }
  }

  #folder(): string {
    const fromSystemd = this.env.CACHE_DIRECTORY?.split(":")[0];
    return path.join(fromSystemd || cacheHome(this.env), "bytecode");
  }
}

/** Under `sudo` with the caller's home, root would otherwise run what that user has written. */
function readOwnFile(file: string): Buffer | undefined {
  const descriptor = openSync(file, "r");
  try {
    const { uid, mode } = fstatSync(descriptor);
    const isOwn = uid === process.geteuid?.() && (mode & OTHERS_MAY_WRITE) === 0;
    return isOwn ? readFileSync(descriptor) : undefined;
  } finally {
    closeSync(descriptor);
  }
}

/** Nor must root leave folders in that user's home. A missing folder goes by its parent. */
function isOurs(folder: string): boolean {
  if (existsSync(folder)) return statSync(folder).uid === process.geteuid?.();
  return folder !== path.dirname(folder) && isOurs(path.dirname(folder));
}

function keepNewest(folder: string, count: number): void {
  const newestFirst = readdirSync(folder)
    .map((name) => path.join(folder, name))
    .map((file) => ({ file, writtenMs: statSync(file).mtimeMs }))
    .sort((a, b) => b.writtenMs - a.writtenMs);
  for (const { file } of newestFirst.slice(count)) rmSync(file, { force: true });
}

/** Half a file would take the last of a full disk from the state. */
function writeOrRemove(file: string, bytes: Uint8Array): void {
  try {
    writeFileSync(file, bytes, { mode: 0o600, flag: "wx" });
  } catch {
    rmSync(file, { force: true });
  }
}
