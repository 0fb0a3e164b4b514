import path from "node:path";
import { ignore } from "../base/index.js";
import {
  chunksOf,
  digestOf,
  ENTRY_FILE,
  HASHES_FILE,
  isTransient,
  withRetries,
  readObject,
  readText,
  VERDICT_FILE,
} from "../firmware/index.js";

/** Names a file of a slot that is missing or changed. Throws if the disk will not say. */
export async function damageTo(folder: string): Promise<string | undefined> {
  const hashes = await readObject(path.join(folder, HASHES_FILE));
  if (!hashes?.[ENTRY_FILE]) return `its slot is damaged (${HASHES_FILE})`;
  for (const [name, sha256] of Object.entries(hashes)) {
    if ((await hashOf(path.join(folder, name))) !== sha256) return `its slot is damaged (${name})`;
  }
  return undefined;
}

/** Why the slot has failed its trial, if it has. */
export async function verdictOn(folder: string): Promise<string | undefined> {
  const text = await readText(path.join(folder, VERDICT_FILE)).catch(ignore);
  return text === "" ? "it failed" : text?.slice(0, 500);
}

async function hashOf(file: string): Promise<string | undefined> {
  try {
    return (await withRetries(() => digestOf(chunksOf(file)))).sha256;
  } catch (error) {
    if (isTransient(error)) throw error;
    return undefined;
  }
}
