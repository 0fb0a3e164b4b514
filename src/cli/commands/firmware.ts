import { printable, thisInstallation } from "../../agent/index.js";
import { loadTools, PackageError, type PackageInfo } from "../../firmware/index.js";
import { UsageError } from "../failure.js";
import { print } from "../terminal.js";

export async function keygen({ out }: { out: string }): Promise<void> {
  const keyId = await (await loadTools()).generateKey(out).catch(rethrow);
  print(
    printable(`Wrote the key ${keyId} to ${out}. Keep it off the units, and back it up.`),
    printable(`Copy ${out}.pub to each unit, and name it in firmware.publicKey.`),
  );
}

interface PackFlags {
  key: string;
  version: string;
  out: string;
  addKey?: string;
  retireKey?: string;
  module?: string[];
}

export async function pack(
  source: string | undefined,
  { module: places, ...options }: PackFlags,
): Promise<void> {
  const modules =
    places && (await import("../packed-modules/gather-modules.js")).gatherModules(places);
  const tools = await loadTools();
  const info = await tools
    .pack({ ...options, modules, source: source ?? thisInstallation().root })
    .catch(rethrow);
  print(printable(`Wrote ${options.out}`), ...(await describe(info, "")).map((row) => `  ${row}`));
}

export async function inspect(file: string, { key }: { key?: string }): Promise<void> {
  const info = await (await loadTools()).inspectPackage(file, key).catch(rethrow);
  const verdict = key === undefined ? " (not checked: add --key KEY.pub)" : " (valid)";
  print(...(await describe(info, verdict)));
}

async function describe({ manifest, size }: PackageInfo, verdict: string): Promise<string[]> {
  const { name, version, keyId, payload, agent, keys, modules } = manifest;
  const { decodeKey, keyIdOf } = await loadTools();
  const added = keys?.add.flatMap((text) => decodeKey(text) ?? []).map(keyIdOf);
  const contents = agent
    ? `${agent.files} files, ${agent.unpackedSize} bytes unpacked`
    : "a payload for firmware.installCommand";
  const rows = {
    name,
    version,
    node: agent?.node,
    size: `${size} bytes`,
    contents,
    modules: modules?.join(", "),
    sha256: payload.sha256,
    signature: `by the key ${keyId}${verdict}`,
    "adds key": added?.join(", "),
    retires: keys?.retire.join(", "),
  };
  return Object.entries(rows).flatMap(([label, text]) => (text ? label.padEnd(11) + text : []));
}

function rethrow(error: unknown): never {
  if (error instanceof PackageError && error.code === "usage") throw new UsageError(error.message);
  throw error;
}
