import { mkdir, open, readFile, rename, rm } from "node:fs/promises";
import path from "node:path";
import { isRecord } from "../../base/index.js";
import { numberOf } from "../figures/reading.js";

export interface StoredToken {
  readonly idToken: string;
  /** Unix seconds. */
  readonly expiresAt: number;
  readonly expiresIn: number | undefined;
}

/** Whether a value can travel in an Authorization header. */
export function isToken(value: unknown): value is string {
  return typeof value === "string" && /^[\x21-\x7e]+$/.test(value);
}

/** The format is uun-iot's: the grant reply plus `expires_at`. A bad file is as good as none. */
export async function readTokenFile(file: string): Promise<StoredToken | undefined> {
  try {
    const stored: unknown = JSON.parse(await readFile(file, "utf8"));
    if (!isRecord(stored) || !isToken(stored.id_token)) return undefined;
    const expiresAt = numberOf(stored.expires_at) ?? 0;
    return { idToken: stored.id_token, expiresAt, expiresIn: numberOf(stored.expires_in) };
  } catch {
    return undefined;
  }
}

export async function writeTokenFile(
  file: string,
  grant: Record<string, unknown>,
  expiresAt: number,
): Promise<void> {
  const temporary = `${file}.tmp`;
  await mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
  // A leftover from a power cut may have other rights, so it is never reused.
  await rm(temporary, { force: true });
  const handle = await open(temporary, "wx", 0o600);
  try {
    await handle.writeFile(JSON.stringify({ ...grant, expires_at: expiresAt }));
    await handle.sync();
    await rename(temporary, file);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
}
