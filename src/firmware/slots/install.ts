import { randomBytes } from "node:crypto";
import path from "node:path";
import { ignore, makePrivateFolder } from "../../base/index.js";
import { runCommand } from "../../host/index.js";
import { chunksOf, remove, writeNewFile } from "../files.js";
import type { Layout } from "./layout.js";
import { folderOf, type Slot } from "./record.js";
import { unpack } from "../package/unpack.js";
import { checkDigest, type PackageInfo } from "../package/verify.js";

const COMMAND_TIMEOUT_MS = 3_600_000;

/** Unpacks the verified package into a new slot, which nothing refers to yet. */
export async function fillSlot(layout: Layout, info: PackageInfo, over: string): Promise<Slot> {
  const { version } = info.manifest;
  const slot = { folder: `${version}-${randomBytes(4).toString("hex")}`, version, over };
  try {
    await unpack(layout.package, info, folderOf(layout, slot));
    return slot;
  } catch (error) {
    await remove(folderOf(layout, slot)).catch(ignore);
    throw error;
  }
}

/** Runs the owner's command, with the path of the verified payload as its last argument. */
export async function installByCommand(
  layout: Layout,
  info: PackageInfo,
  command: readonly string[],
  signal?: AbortSignal,
): Promise<void> {
  const file = path.join(layout.payload, info.manifest.payload.name);
  try {
    await remove(layout.payload);
    await makePrivateFolder(layout.payload);
    checkDigest(await writeNewFile(file, chunksOf(layout.package, info.payloadOffset)), info);
    await runCommand([...command, file], { timeoutMs: COMMAND_TIMEOUT_MS, signal });
  } finally {
    await remove(layout.payload).catch(ignore);
  }
}
