import { type KeyObject, verify } from "node:crypto";
import { stat } from "node:fs/promises";
import { PackageError } from "../errors.js";
import { chunksOf, type Digest, digestOf } from "../files.js";
import {
  cutShort,
  damaged,
  type Head,
  type Manifest,
  MAX_HEAD_BYTES,
  parseHead,
  parseManifest,
} from "./format.js";
import { keyIdOf, readPublicKeys } from "../keys.js";

export interface PackageInfo {
  readonly manifest: Manifest;
  readonly payloadOffset: number;
  readonly size: number;
}

/**
 * Reads a package and checks its payload's hash; its signature too, if given a public key's file.
 * @throws PackageError
 */
export async function inspectPackage(file: string, publicKey?: string): Promise<PackageInfo> {
  const keys = publicKey === undefined ? undefined : await readPublicKeys(publicKey);
  const head = await readHead(file);
  if (keys) checkSignature(head, keys);
  const info = infoOf(head);
  await checkPayload(file, info);
  return info;
}

export async function readHead(file: string): Promise<Head> {
  const bytes = await readStart(file);
  const head = parseHead(bytes);
  if (!head) throw cutShort(bytes);
  return head;
}

/** As many of a file's first bytes as a head can have. */
export async function readStart(file: string): Promise<Buffer> {
  for await (const chunk of chunksOf(file)) return chunk.subarray(0, MAX_HEAD_BYTES);
  return Buffer.alloc(0);
}

export function infoOf(head: Head): PackageInfo {
  const manifest = parseManifest(head);
  return { manifest, payloadOffset: head.length, size: head.length + manifest.payload.size };
}

export function checkSignature(
  head: Head,
  keys: readonly KeyObject[],
  retired: readonly string[] = [],
): void {
  if (keys.some((key) => verify(null, head.signed, key, head.signature))) return;
  const trusted = keys.map(keyIdOf);
  const { keyId } = parseManifest(head);
  if (trusted.includes(keyId)) throw damaged("its signature does not match");
  const signer = retired.includes(keyId) ? "the retired key" : "the key";
  throw new PackageError(
    "integrityFailure",
    `the package is signed by ${signer} ${keyId}, not by ${trusted.join(" or ")}`,
  );
}

export async function checkPayload(file: string, info: PackageInfo): Promise<void> {
  const { size } = await stat(file);
  if (size !== info.size) throw damaged(`it has ${size} bytes, and should have ${info.size}`);
  checkDigest(await digestOf(chunksOf(file, info.payloadOffset)), info);
}

export function checkDigest({ sha256 }: Digest, { manifest }: PackageInfo): void {
  if (sha256 !== manifest.payload.sha256) throw damaged("its payload does not match its hash");
}
