import { createHash, createPrivateKey, sign } from "node:crypto";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { gzipSync } from "node:zlib";
import tar from "tar-stream";
import { onTestFinished } from "vitest";
import { encodeManifest } from "../../src/firmware/package/format.js";
import { FirmwareStore } from "../../src/firmware/index.js";
import { keyIdOf } from "../../src/firmware/keys.js";
import { generateKey, pack } from "../../src/firmware/tools.js";

export function writeTree(root: string, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    writeFileSync(path.join(root, name), content);
  }
  return root;
}

/** The files below a folder that hold a text. */
export function filesWith(root: string, text: string) {
  return readdirSync(root, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => path.join(entry.parentPath, entry.name))
    .filter((file) => readFileSync(file).includes(text));
}

/** A key, an empty state folder and a way to make small packages. */
export async function workshop() {
  const dir = mkdtempSync(path.join(tmpdir(), "windstrip-firmware-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const key = path.join(dir, "key");
  await generateKey(key);
  const stateDir = path.join(dir, "state");
  const lines: string[] = [];
  const note = (line: string) => void lines.push(line);
  const log = { debug: note, info: note, warn: note, error: note, part: () => log };

  async function packSource(source: string, version: string, signer = key) {
    const out = path.join(dir, `${version}.wsfw`);
    await pack({ key: signer, version, source, out });
    return readFileSync(out);
  }

  const agentPackage = (version: string, files = {}, signer = key) =>
    packSource(
      writeTree(mkdtempSync(path.join(dir, "source-")), {
        "package.json": JSON.stringify({ type: "module", engines: { node: ">=20" } }),
        "dist/windstrip.js": "export const start = () => {};",
        ...files,
      }),
      version,
      signer,
    );

  /** Rightly signed, with an archive or a manifest that `pack` would never make. */
  async function oddPackage(entries: [object, string?][], agent = {}) {
    const archive = tar.pack();
    for (const [header, content = ""] of entries) archive.entry(header, content);
    archive.finalize();
    const chunks = [];
    for await (const chunk of archive) chunks.push(chunk);
    const payload = gzipSync(Buffer.concat(chunks));
    const privateKey = createPrivateKey(readFileSync(key));
    const sha256 = createHash("sha256").update(payload).digest("hex");
    const signed = encodeManifest({
      name: "windstrip",
      version: "2.0.0",
      keyId: keyIdOf(privateKey),
      payload: { name: "windstrip.tgz", size: payload.length, sha256 },
      agent: { node: "*", launcher: 1, files: 5, unpackedSize: 1000, ...agent },
    });
    return Buffer.concat([signed, sign(null, signed, privateKey), payload]);
  }

  /** As a run of the agent makes it. */
  async function openStore({
    version = "1.0.0",
    installedVersion = "1.0.0",
    root = undefined,
    trial = undefined,
    ...settings
  } = {}) {
    const store = new FirmwareStore({
      stateDir,
      stateNames: ["state.json", "state.json.bak", "outbox"],
      settings: {
        publicKey: `${key}.pub`,
        allowDowngrade: false,
        trialSeconds: 60,
        ...settings,
      },
      version,
      root,
      launch: { contract: 1, installedVersion, trial },
      log,
    });
    onTestFinished(() => store.close());
    return { store, start: await store.recover() };
  }

  return { dir, key, stateDir, log, lines, packSource, agentPackage, oddPackage, openStore };
}

export async function deliver(store: FirmwareStore, bytes: Uint8Array, blockSize = 1024) {
  await store.open({ offset: 0 });
  for (let at = 0; at < bytes.length; at += blockSize) {
    await store.write(bytes.subarray(at, at + blockSize));
  }
  await store.finish();
}
