import { type FileHandle, open, rename, stat, statfs } from "node:fs/promises";
import { ignore, makePrivateFolder, syncFolder } from "../../base/index.js";
import { loadBufferCollector } from "../../host/index.js";
import { admit } from "../package/admit.js";
import { PackageError } from "../errors.js";
import { writeAll } from "../files.js";
import { damaged, parseHead } from "../package/format.js";
import type { Layout } from "./layout.js";
import type { Policy } from "../policy.js";
import { checkPayload, type PackageInfo, readHead, readStart } from "../package/verify.js";

/** Left free for the agent's state, which matters more than any update. */
const RESERVE_BYTES = 2 ** 20;
/** Node's HTTP client brings each chunk in new buffers. */
const COLLECT_EVERY_BYTES = 2 ** 19;

/** Takes a package to disk, and refuses it as early as its bytes allow. */
export class Download {
  /** The first bytes, until they make a whole head. */
  #start: Buffer = Buffer.alloc(0);
  #info: PackageInfo | undefined;
  #uncollectedBytes = 0;
  #collect: (() => void) | undefined;

  private constructor(
    private readonly layout: Layout,
    private readonly policy: Policy,
    private readonly handle: FileHandle,
    private size: number,
  ) {}

  /** Keeps the first `offset` bytes of an earlier download. */
  static async open(layout: Layout, policy: Policy, offset: number): Promise<Download> {
    await makePrivateFolder(layout.root);
    const handle = await open(layout.partial, "a", 0o600);
    try {
      if ((await stat(layout.partial)).size < offset) throw damaged("its first part is lost");
      await handle.truncate(offset);
      const download = new Download(layout, policy, handle, offset);
      if (offset > 0) await download.#judge(await readStart(layout.partial));
      return download;
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  async write(chunk: Uint8Array): Promise<void> {
    if (!this.#info) await this.#judge(Buffer.concat([this.#start, chunk]));
    this.size += chunk.length;
    if (this.#info && this.size > this.#info.size) {
      throw damaged(`it goes on past its ${this.#info.size} bytes`);
    }
    await writeAll(this.handle, chunk);
    this.#uncollectedBytes += chunk.length;
    if (this.#uncollectedBytes < COLLECT_EVERY_BYTES) return;
    this.#uncollectedBytes = 0;
    (this.#collect ??= await loadBufferCollector())();
  }

  /** Verifies what the disk holds, and only then gives it the name of a whole package. */
  async finish(): Promise<PackageInfo> {
    await this.handle.sync().finally(() => this.close());
    const info = await verifyFile(this.layout.partial, this.policy);
    await rename(this.layout.partial, this.layout.package);
    await syncFolder(this.layout.root);
    return info;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  async #judge(start: Buffer): Promise<void> {
    this.#start = start;
    const head = parseHead(start);
    if (!head) return;
    this.#info = await admit(head, this.policy);
    const { payload, agent } = this.#info.manifest;
    const installed = agent ? agent.unpackedSize : payload.size;
    await requireRoom(this.layout.root, this.#info.size - this.size + installed);
  }
}

/** Everything that must hold before a byte of the payload is used. */
export async function verifyFile(file: string, policy: Policy): Promise<PackageInfo> {
  const info = await admitFile(file, policy);
  await checkPayload(file, info);
  return info;
}

export async function admitFile(file: string, policy: Policy): Promise<PackageInfo> {
  return admit(await readHead(file), policy);
}

async function requireRoom(folder: string, bytes: number): Promise<void> {
  const disk = await statfs(folder).catch(ignore);
  // Some file systems state no size at all.
  if (!disk?.blocks) return;
  const [needed, free] = [bytes + RESERVE_BYTES, disk.bavail * disk.bsize];
  if (needed <= free) return;
  throw new PackageError(
    "notEnoughFlash",
    `the update needs ${needed} bytes, and ${free} are free`,
  );
}
