import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isRecord, replaceFile } from "../../base/index.js";
import { numberOf } from "../figures/reading.js";

interface StoredToken {
  readonly idToken: string;
  /** Unix seconds. */
  readonly expiresAt: number;
  readonly expiresIn: number | undefined;
}

/** Whether a value can travel in an Authorization header. */
export function isToken(value: unknown): value is string {
  return typeof value === "string" && /^[\x21-\x7e]+$/.test(value);
}

/**
 * Stands for the request by which a token is got. A stored token must neither go to another app,
 * nor make new access codes seem right until it expires.
 */
export function fingerprintOf(url: string, body: object): string {
  return createHash("sha256")
    .update(JSON.stringify([url, body]))
    .digest("hex");
}

/**
 * The format is uun-iot's, the grant reply plus `expires_at`, and ours adds `granted_for`. A bad
 * file, or one from another request, is as good as none.
 */
export async function readTokenFile(
  file: string,
  fingerprint: string,
): Promise<StoredToken | undefined> {
  try {
    const stored: unknown = JSON.parse(await readFile(file, "utf8"));
    if (!isRecord(stored) || !isToken(stored.id_token)) return undefined;
    if ((stored.granted_for ?? fingerprint) !== fingerprint) return undefined;
    const expiresAt = numberOf(stored.expires_at) ?? 0;
    return { idToken: stored.id_token, expiresAt, expiresIn: numberOf(stored.expires_in) };
  } catch {
    return undefined;
  }
}

export function writeTokenFile(
  file: string,
  fingerprint: string,
  grant: Record<string, unknown>,
  expiresAt: number,
): Promise<void> {
  return replaceFile(
    file,
    JSON.stringify({ ...grant, expires_at: expiresAt, granted_for: fingerprint }),
  );
}
