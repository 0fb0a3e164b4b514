import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from "node:crypto";
import { readFile, rm, stat, writeFile } from "node:fs/promises";
import { errnoOf, messageOf } from "../base/index.js";
import { decodeText } from "../host/index.js";
import { PackageError } from "./errors.js";
import { withRetries } from "./files.js";

const MAX_KEY_FILE_BYTES = 64 * 1024;
const PUBLIC_KEY = /-----BEGIN PUBLIC KEY-----[^-]+-----END PUBLIC KEY-----/g;
const PRIVATE_KEY = "PRIVATE KEY-----";
const MAKE_ONE = 'make one with "windstrip firmware keygen"';
const NAME_THE_PUBLIC_KEY = 'name the .pub file that "windstrip firmware keygen" writes';

/** Writes an Ed25519 key to `file` and its public half to `file.pub`, and gives its ID. */
export async function generateKey(file: string): Promise<string> {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  await create(file, privateKey.export({ type: "pkcs8", format: "pem" }), 0o600);
  try {
    await create(`${file}.pub`, publicKey.export({ type: "spki", format: "pem" }), 0o644);
  } catch (error) {
    await rm(file);
    throw error;
  }
  return keyIdOf(publicKey);
}

export async function readPrivateKey(file: string): Promise<KeyObject> {
  const pem = pemOf(await readKeyFile(file));
  if (pem.match(PUBLIC_KEY) && !pem.includes(PRIVATE_KEY)) {
    throw new PackageError("usage", `${file} is a public key: signing takes the one without .pub`);
  }
  const key = attempt(() => createPrivateKey(pem));
  if (key?.asymmetricKeyType === "ed25519") return key;
  throw new PackageError("usage", `${file} is no unencrypted Ed25519 key in PEM: ${MAKE_ONE}`);
}

export async function readPublicKeys(file: string): Promise<KeyObject[]> {
  const keys = publicKeysIn(await readKeyFile(file));
  if (typeof keys !== "string") return keys;
  throw new PackageError("usage", `${file} ${keys}: ${NAME_THE_PUBLIC_KEY}`);
}

/** The keys of a file, which may hold several, or the end of a sentence that says why not. */
export function publicKeysIn(bytes: Uint8Array): KeyObject[] | string {
  if (bytes.length > MAX_KEY_FILE_BYTES) return "is too large for a key";
  const pem = pemOf(bytes);
  const blocks = pem.match(PUBLIC_KEY);
  if (!blocks) {
    return `holds no public key${pem.includes(PRIVATE_KEY) ? ", but a private one" : ""}`;
  }
  const keys: KeyObject[] = [];
  for (const block of blocks) {
    const key = attempt(() => createPublicKey(block));
    if (!key) return "holds a damaged public key";
    const type = key.asymmetricKeyType ?? "unknown";
    if (type !== "ed25519") return `holds a key of the type ${type.toUpperCase()}, not Ed25519`;
    keys.push(key);
  }
  return keys;
}

/** A public key as a manifest and the key ring hold it: the base64 of its DER. */
export function encodeKey(key: KeyObject): string {
  return key.export({ type: "spki", format: "der" }).toString("base64");
}

export function decodeKey(text: string): KeyObject | undefined {
  const der = Buffer.from(text, "base64");
  const key = attempt(() => createPublicKey({ key: der, type: "spki", format: "der" }));
  return key?.asymmetricKeyType === "ed25519" ? key : undefined;
}

export function keyIdOf(key: KeyObject): string {
  const publicKey = key.type === "public" ? key : createPublicKey(key);
  const der = publicKey.export({ type: "spki", format: "der" });
  return createHash("sha256").update(der).digest("hex").slice(0, 16);
}

async function create(file: string, pem: string | Buffer, mode: number): Promise<void> {
  try {
    await writeFile(file, pem, { flag: "wx", mode });
  } catch (cause) {
    const message =
      errnoOf(cause) === "EEXIST"
        ? `${file} exists, and a key is never overwritten: choose another name`
        : `cannot write ${file}: ${messageOf(cause)}`;
    throw new PackageError("usage", message, { cause });
  }
}

async function readKeyFile(file: string): Promise<Uint8Array> {
  try {
    const found = await stat(file);
    // Reading a device might never end.
    if (found.isCharacterDevice() || found.size > MAX_KEY_FILE_BYTES) {
      throw new Error("it is too large for a key");
    }
    return await withRetries(() => readFile(file));
  } catch (cause) {
    const reason = errnoOf(cause) === "ENOENT" ? "it does not exist" : messageOf(cause);
    throw new PackageError("usage", `cannot read the key ${file}: ${reason}`, { cause });
  }
}

/** As OpenSSL wants it, whatever an editor or a paste has made of it. */
function pemOf(bytes: Uint8Array): string {
  const lines = decodeText(bytes).text.split(/[\r\n]+/);
  return lines
    .map((line) => line.trim())
    .filter(Boolean)
    .join("\n");
}

function attempt(parse: () => KeyObject): KeyObject | undefined {
  try {
    return parse();
  } catch {
    return undefined;
  }
}
