// A version that cannot be updated needs a visit, so on trial it must update a make-believe unit.
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import path from "node:path";
import { ignore, makePrivateFolder, messageOf, replaceFile } from "../../../base/index.js";
import { ENTRY_FILE, FirmwareStore, loadTools, remove } from "../../../firmware/index.js";
import type { Launch } from "../../../firmware/index.js";
import type { Logger } from "../../../host/index.js";
import { Client, FirmwareUpdater } from "../../../lwm2m/index.js";
import { handlersOf } from "./handlers.js";

const SILENT: Logger = {
  ...{ debug: ignore, info: ignore, warn: ignore, error: ignore },
  part: () => SILENT,
};

/** Throws unless a package can be pulled, verified and unpacked. `folder` is made and removed. */
export async function rehearseUpdate(
  folder: string,
  { contract, installedVersion }: Pick<Launch, "contract" | "installedVersion">,
  signal: AbortSignal,
): Promise<void> {
  let host: Server | undefined;
  try {
    const { bytes, publicKey } = await makePackage(folder);
    const store = new FirmwareStore({
      stateDir: path.join(folder, "state"),
      stateNames: [],
      settings: { publicKey, allowDowngrade: false, trialSeconds: 1 },
      version: "0.0.0",
      launch: { contract, installedVersion },
      log: SILENT,
    });
    host = createServer((_, response) => response.end(bytes));
    const isHosted = await once(host.listen(0, "127.0.0.1"), "listening").then(Boolean, ignore);
    if (isHosted) return await pullAndInstall(store, (host.address() as AddressInfo).port, signal);
    // A machine without loopback is no fault of the version.
    await store.open({ offset: 0 });
    await store.write(bytes);
    await store.finish();
    await store.install(signal);
  } catch (cause) {
    throw new Error(`it could not install a further update: ${messageOf(cause)}`, { cause });
  } finally {
    host?.close().closeAllConnections();
    await remove(folder).catch(ignore);
  }
}

/** Signed with a key that is made for it, and that nothing else trusts. */
async function makePackage(folder: string): Promise<{ bytes: Buffer; publicKey: string }> {
  const { generateKey, pack } = await loadTools();
  const inFolder = (name: string): string => path.join(folder, name);
  const [key, source, out] = [inFolder("key"), inFolder("source"), inFolder("package")];
  await remove(folder);
  await makePrivateFolder(folder);
  await generateKey(key);
  await replaceFile(path.join(source, "package.json"), "{}");
  await replaceFile(path.join(source, ENTRY_FILE), "");
  await pack({ key, version: "0.0.1", source, out });
  return { bytes: await readFile(out), publicKey: `${key}.pub` };
}

async function pullAndInstall(
  store: FirmwareStore,
  port: number,
  signal: AbortSignal,
): Promise<void> {
  const client = new Client({ endpoint: "rehearsal" });
  let installed = (): void => undefined;
  const handlers = handlersOf(store, () => store.install(signal).then(installed));
  const updater = new FirmwareUpdater(client, handlers, { environment: {} });
  try {
    await new Promise<void>((resolve, reject) => {
      installed = resolve;
      signal.throwIfAborted();
      signal.addEventListener("abort", () => reject(new Error("it was called off")));
      updater.on("failure", ({ error }) => reject(error));
      updater.on("status", ({ state, result }) => {
        if (state === "downloaded" && result === "initial") updater.update();
      });
      const written = { "/5/0/1": `http://127.0.0.1:${port}/` };
      updater
        .start()
        .then(() => client.write(written))
        .catch(reject);
    });
  } finally {
    await updater.stop();
    await client.stop();
  }
}
