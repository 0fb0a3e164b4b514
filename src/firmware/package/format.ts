import { isRecord } from "../../base/index.js";
import { PackageError } from "../errors.js";
import { isCount, parseObject } from "../json.js";
import { isPlainName } from "../slots/layout.js";

// A package is: MAGIC, format (2 bytes), manifest length (2), manifest, signature (64), payload.
// The signature covers all before it, and the manifest holds the payload's hash.
const MAGIC = "WSTRIPFW";
const FORMAT = 1;
const PREFIX_BYTES = 12;
const SIGNATURE_BYTES = 64;
const MAX_MANIFEST_BYTES = 4096;

export const MAX_HEAD_BYTES = PREFIX_BYTES + MAX_MANIFEST_BYTES + SIGNATURE_BYTES;
export const MAX_PAYLOAD_BYTES = 2 ** 31;
export const MAX_PACKAGE_BYTES = MAX_HEAD_BYTES + MAX_PAYLOAD_BYTES;
export const MAX_UNPACKED_BYTES = 256 * 2 ** 20;
export const MAX_FILES = 2000;
/** The folder that every file of an agent's archive is in, as in an npm tarball. */
export const ARCHIVE_ROOT = "package/";

export interface Manifest {
  readonly name: string;
  readonly version: string;
  /** Names the signer's key, for messages. It is never a reason to trust anything. */
  readonly keyId: string;
  readonly payload: { readonly name: string; readonly size: number; readonly sha256: string };
  /** Present if the payload is the agent, as a gzipped tar file. */
  readonly agent?: {
    /** The versions of Node that it runs on, as a semver range. */
    readonly node: string;
    /** The launch contract that it needs. */
    readonly launcher: number;
    readonly files: number;
    readonly unpackedSize: number;
  };
  readonly keys?: KeyChange;
  /** The names of the users' modules that it brings, for people to read. */
  readonly modules?: readonly string[];
}

/** What a package does to the keys that a unit trusts, once it has been installed for good. */
export interface KeyChange {
  /** Public keys, as the base64 of their DER. */
  readonly add: readonly string[];
  /** Key IDs. */
  readonly retire: readonly string[];
}

/** All that precedes the payload. Nothing in it is to be trusted before its signature is checked. */
export interface Head {
  readonly signed: Buffer;
  readonly signature: Buffer;
  readonly length: number;
}

/** The bytes to sign. */
export function encodeManifest(manifest: Manifest): Buffer {
  const text = Buffer.from(JSON.stringify(manifest));
  const prefix = Buffer.alloc(PREFIX_BYTES);
  prefix.write(MAGIC);
  prefix.writeUInt16BE(FORMAT, 8);
  prefix.writeUInt16BE(text.length, 10);
  return Buffer.concat([prefix, text]);
}

/** Undefined while more bytes are needed. Refuses what is no package at its first wrong byte. */
export function parseHead(bytes: Buffer): Head | undefined {
  if (!MAGIC.startsWith(bytes.toString("latin1", 0, MAGIC.length))) throw notAPackage();
  if (bytes.length < PREFIX_BYTES) return undefined;
  const format = bytes.readUInt16BE(8);
  if (format !== FORMAT) {
    const message = `the package has format ${format}, and this version reads only ${FORMAT}`;
    throw new PackageError("unsupportedPackage", message);
  }
  const manifestBytes = bytes.readUInt16BE(10);
  if (manifestBytes > MAX_MANIFEST_BYTES) throw damaged("its manifest is too long");
  const end = PREFIX_BYTES + manifestBytes;
  const length = end + SIGNATURE_BYTES;
  if (bytes.length < length) return undefined;
  return { signed: bytes.subarray(0, end), signature: bytes.subarray(end, length), length };
}

/** The fault of a file that ends before its head does. */
export function cutShort(bytes: Buffer): PackageError {
  return bytes.length < MAGIC.length ? notAPackage() : damaged("it is cut short");
}

/** Unknown keys are ignored, so that later versions can add some. */
export function parseManifest(head: Head): Manifest {
  const manifest = parseObject(head.signed.toString("utf8", PREFIX_BYTES));
  if (!isManifest(manifest)) throw damaged("its manifest is malformed");
  return manifest;
}

/** A version also names a slot's folder. */
export const VERSION_PATTERN = /^\d[\w.+-]{0,63}$/;

export const KEY_ID_PATTERN = /^[\da-f]{16}$/;

export function isKeyChange(value: unknown): value is KeyChange {
  if (!isRecord(value)) return false;
  const all = (list: unknown, pattern: RegExp): boolean =>
    Array.isArray(list) && list.every((each) => matches(each, pattern));
  return all(value.add, /^[\w+/]{59}=$/) && all(value.retire, KEY_ID_PATTERN);
}

function isManifest(value: unknown): value is Manifest {
  if (!isRecord(value) || !isRecord(value.payload)) return false;
  const { payload, agent, modules } = value;
  return (
    matches(value.name, /^[ -~]{1,255}$/) &&
    matches(value.version, VERSION_PATTERN) &&
    matches(value.keyId, KEY_ID_PATTERN) &&
    (value.keys === undefined || isKeyChange(value.keys)) &&
    (modules === undefined || (Array.isArray(modules) && modules.every(isPlainName))) &&
    isPlainName(payload.name) &&
    isCount(payload.size) &&
    matches(payload.sha256, /^[\da-f]{64}$/) &&
    (agent === undefined ||
      (isRecord(agent) &&
        matches(agent.node, /^[ -~]{1,255}$/) &&
        [agent.launcher, agent.files, agent.unpackedSize].every(isCount)))
  );
}

function matches(value: unknown, pattern: RegExp): boolean {
  return typeof value === "string" && pattern.test(value);
}

/** A relative path that stays inside its slot, and is none of the slot's own dot files. */
export function isSafePath(file: string): boolean {
  return (
    file.length <= 200 && file.split("/").every((part) => /^[^.\\\p{Cc}][^\\\p{Cc}]*$/u.test(part))
  );
}

export function damaged(reason: string): PackageError {
  return new PackageError("integrityFailure", `the package is damaged: ${reason}`);
}

function notAPackage(): PackageError {
  return new PackageError("unsupportedPackage", "this is not a windstrip firmware package");
}
