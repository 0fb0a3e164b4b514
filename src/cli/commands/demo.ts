import { rmSync } from "node:fs";
import { mkdtemp, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { loadConfig, thisInstallation } from "../../agent/index.js";
import { messageOf } from "../../base/index.js";
import { loadTools } from "../../firmware/index.js";
import { printable } from "../../host/index.js";
import { ENDPOINT, startServer, type DemoPlace, type DemoServer } from "../demo/server.js";
import { tour } from "../demo/tour.js";
import { printOverStrip, runUnit, UNIT_CONFIG } from "../demo/unit.js";
import { freeTcpPort } from "../leshan/index.js";
import { DEMO_FOLDER_PREFIX } from "../running.js";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"];

export async function demo(options: { page?: string }): Promise<never> {
  const interrupted = new AbortController();
  const { signal } = interrupted;
  for (const name of STOP_SIGNALS) process.on(name, () => interrupted.abort());
  const folder = await mkdtemp(path.join(tmpdir(), DEMO_FOLDER_PREFIX));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  const place = { root: thisInstallation().root, folder, signal };

  const signingKey = path.join(folder, "signing.key");
  await (await loadTools()).generateKey(signingKey);
  const file = path.join(folder, "config.json");
  const firmware = { publicKey: `${signingKey}.pub` };
  await writeFile(file, JSON.stringify({ ...UNIT_CONFIG, firmware }));
  // A wrong flag is reported before Leshan is fetched.
  loadConfig({ file, flags: { stateDir: folder, page: options.page }, env: {} });

  let server: DemoServer | undefined;
  let exitCode = 0;
  try {
    server = await startServer(place);
    // Chosen here, so that the page keeps its address when the unit restarts.
    const page = options.page ?? String(await freeTcpPort());
    const flags = ["--config", file, "--state-dir", folder, "--endpoint", ENDPOINT, "--page", page];
    signal.throwIfAborted();
    void narrate(server, place, signingKey);
    exitCode = await runUnit([...flags, ...server.flags], place);
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    interrupted.abort();
    await server?.stop();
  }
  process.exit(exitCode);
}

async function narrate(server: DemoServer, place: DemoPlace, signingKey: string): Promise<void> {
  const say = (first: string, ...rest: string[]): void => {
    if (!place.signal.aborted) printOverStrip(printable(first), ...rest);
  };
  say(
    "",
    server.summary,
    "",
    "The wind is simulated. White marks the gust, and the last two LEDs the direction.",
    "The server will show Register, a Write and a signed firmware update. Ctrl-C ends the demo.",
    "",
  );
  await tour({ ...place, server, signingKey, say }).catch((error: unknown) =>
    say(`The demo cannot finish its steps: ${messageOf(error)}`),
  );
  say("", ...server.thingsToTry, "The unit runs on until Ctrl-C.", "");
}
