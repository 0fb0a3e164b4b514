import { createHash } from "node:crypto";
import { fstatSync, readSync, type Stats } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import path from "node:path";
import type { IncomingMessage, OutgoingMessage } from "coap";
import { messageOf } from "../../base/index.js";
import { FleetError } from "../errors.js";
import { listenForCoap, type ListenAddress } from "./listener.js";

/** A block holds 16 << SZX bytes, and its number has 20 bits (RFC 7959 section 2.2). */
const LARGEST_SZX = 6;
const MAX_FILE_BYTES = 2 ** 20 * (16 << LARGEST_SZX);
const ETAG_BYTES = 8;
const OCTET_STREAM = "application/octet-stream";

export interface PackageHostOptions extends ListenAddress {
  readonly file: string;
  /** The last block has left for this peer. */
  onFetched?(peerAddress: string): void;
  /** The file cannot be served any more, and requests get 5.03. Called once. */
  onFailure?(error: Error): void;
}

export interface PackageHost {
  /** What to write to Package URI. */
  readonly uri: string;
  close(): Promise<void>;
}

/**
 * Serves one file by Block2. It reads each block as it is asked for and remembers no transfer, so
 * memory grows neither with the file nor with the units. node-coap's own Block2 would hold the whole
 * file, and hash it anew for each block.
 */
export async function hostPackage(options: PackageHostOptions): Promise<PackageHost> {
  const name = path.basename(options.file);
  const handle = await open(options.file);
  try {
    const file = await ServedFile.of(handle, options);
    const listener = await listenForCoap(options, (request, response) => {
      response.code = refusalOf(request, name) ?? file.writeBlock(request, response);
      // Given a payload, end() would cut it into blocks.
      response.end();
    });
    return {
      uri: `${listener.origin}/${encodeURIComponent(name)}`,
      close: () => (listener.close(), handle.close()),
    };
  } catch (error) {
    await handle.close();
    throw error;
  }
}

function refusalOf({ method, url, headers }: IncomingMessage, name: string): string | undefined {
  if (url !== `/${name}` && !url.startsWith(`/${name}?`)) return "4.04";
  if (method !== "GET") return "4.05";
  return (headers.Accept ?? OCTET_STREAM) === OCTET_STREAM ? undefined : "4.06";
}

class ServedFile {
  #hasFailed = false;

  private constructor(
    private readonly descriptor: number,
    private readonly stats: Stats,
    private readonly etag: Buffer,
    private readonly options: PackageHostOptions,
  ) {}

  /** The ETag comes from the content, so that a pull also resumes after this host has restarted. */
  static async of(handle: FileHandle, options: PackageHostOptions): Promise<ServedFile> {
    const stats = await handle.stat();
    if (stats.size > MAX_FILE_BYTES) {
      const message = `${options.file} is over 1 GiB, the most that CoAP carries: serve it by HTTP`;
      throw new FleetError("input", message);
    }
    const hash = createHash("sha256");
    for await (const chunk of handle.createReadStream({ autoClose: false })) {
      hash.update(chunk as Buffer);
    }
    return new ServedFile(handle.fd, stats, hash.digest().subarray(0, ETAG_BYTES), options);
  }

  /** Returns the response code. */
  writeBlock(request: IncomingMessage, response: OutgoingMessage): string {
    const asked = request._packet.options?.find(({ name }) => name === "Block2")?.value;
    if (Buffer.isBuffer(asked) && asked.length > 3) return "4.02";
    const bits = Buffer.isBuffer(asked)
      ? asked.reduce((sum, byte) => sum * 256 + byte, 0)
      : LARGEST_SZX;
    const [number, szx] = [bits >> 4, bits & 7];
    if (szx > LARGEST_SZX) return "4.00";
    const { size } = this.stats;
    const offset = number * (16 << szx);
    if (offset >= size) return "4.02";
    const block = this.#read(offset, Math.min(16 << szx, size - offset));
    if (!block) return "5.03";

    const isLast = offset + block.length === size;
    response.setOption("ETag", this.etag);
    response.setOption("Content-Format", OCTET_STREAM);
    response.setOption("Block2", blockOption(number * 16 + (isLast ? 0 : 8) + szx));
    if (number === 0 || "Size2" in request.headers) response.setOption("Size2", size);
    response.write(block);
    if (isLast) this.options.onFetched?.(request.rsinfo.address);
    return "2.05";
  }

  /** Reads at once: a queue of requests that wait for the disk would have no bound. */
  #read(offset: number, length: number): Buffer | undefined {
    if (this.#hasFailed) return undefined;
    try {
      const block = Buffer.alloc(length);
      readSync(this.descriptor, block, 0, length, offset);
      const { size, mtimeMs } = fstatSync(this.descriptor);
      if (size === this.stats.size && mtimeMs === this.stats.mtimeMs) return block;
      throw new Error("it has been changed");
    } catch (cause) {
      this.#hasFailed = true;
      const message = `cannot serve ${this.options.file} any more: ${messageOf(cause)}`;
      this.options.onFailure?.(new Error(message, { cause }));
      return undefined;
    }
  }
}

function blockOption(bits: number): Buffer {
  const bytes = Buffer.alloc(bits < 2 ** 8 ? 1 : bits < 2 ** 16 ? 2 : 3);
  bytes.writeUIntBE(bits, 0, bytes.length);
  return bytes;
}
