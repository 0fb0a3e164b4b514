import {
  createHash,
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from "node:crypto";
import { readFile, rm, stat, writeFile } from "node:fs/promises";
import { errnoOf, messageOf } from "../base/index.js";
import { PackageError } from "./errors.js";

const MAX_KEY_FILE_BYTES = 64 * 1024;
const PUBLIC_KEY = /-----BEGIN PUBLIC KEY-----[^-]+-----END PUBLIC KEY-----/g;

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
  const text = await readKeyFile(file);
  if (text.match(PUBLIC_KEY)) {
    throw new PackageError("usage", `${file} is a public key: signing takes the one without .pub`);
  }
  return ed25519(file, () => createPrivateKey(text));
}

/** A file may hold several keys, so that a fleet can move from one to another. */
export async function readPublicKeys(file: string): Promise<KeyObject[]> {
  const blocks = (await readKeyFile(file)).match(PUBLIC_KEY);
  if (!blocks) {
    const remedy = 'name the .pub file that "windstrip firmware keygen" writes';
    throw new PackageError("usage", `${file} holds no public key: ${remedy}`);
  }
  return blocks.map((block) => ed25519(file, () => createPublicKey(block)));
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

async function readKeyFile(file: string): Promise<string> {
  try {
    if ((await stat(file)).size > MAX_KEY_FILE_BYTES) throw new Error("it is too large for a key");
    return await readFile(file, "utf8");
  } catch (cause) {
    const reason = errnoOf(cause) === "ENOENT" ? "it does not exist" : messageOf(cause);
    throw new PackageError("usage", `cannot read the key ${file}: ${reason}`, { cause });
  }
}

function ed25519(file: string, parse: () => KeyObject): KeyObject {
  let cause: unknown;
  try {
    const key = parse();
    if (key.asymmetricKeyType === "ed25519") return key;
  } catch (error) {
    cause = error;
  }
  const remedy = 'make one with "windstrip firmware keygen"';
  throw new PackageError("usage", `${file} is no unencrypted Ed25519 key in PEM: ${remedy}`, {
    cause,
  });
}
