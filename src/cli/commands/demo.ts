import { rmSync } from "node:fs";
import { mkdtemp, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { loadConfig, Service, thisInstallation } from "../../agent/index.js";
import type { Flags } from "../../agent/index.js";
import { randomKey } from "../config/draft.js";
import { LeshanError, obtainLeshan, startLeshan, type RunningLeshan } from "../leshan/index.js";
import { DEMO_FOLDER_PREFIX } from "../running.js";
import { print } from "../terminal.js";

const ENDPOINT = "windstrip-demo";
const STOP_SIGNALS = ["SIGINT", "SIGTERM"];
const UNIT = {
  wind: { source: "simulated" },
  strip: { pixels: 18 },
  display: {
    gust: { colour: "white" },
    direction: {
      firstLed: 16,
      lastLed: 17,
      sectors: [
        { name: "offshore", from: 20, to: 160, colour: "red", action: "blink" },
        { name: "onshore", from: 160, to: 20, colour: "cyan" },
      ],
    },
  },
};

/** Undefined, with the reason printed, where there is no Leshan to be had. */
async function tryLeshan(signal: AbortSignal): Promise<RunningLeshan | undefined> {
  const { root } = thisInstallation();
  try {
    const program = await obtainLeshan({ onProgress: print, signal });
    print(`Starting ${program.description}...`);
    return await startLeshan({ program, ddf: ddfFolders(root), signal });
  } catch (error) {
    if (signal.aborted) return undefined;
    if (!(error instanceof LeshanError)) throw error;
    print("", error.message, "Running the strip alone, without a server.");
    return undefined;
  }
}

function ddfFolders(root: string): string[] {
  return ["standard", "custom"].map((name) => path.join(root, "objects-ddf", name));
}

async function secureFlags(leshan: RunningLeshan): Promise<Flags> {
  const pskKey = randomKey();
  await leshan.addPsk(ENDPOINT, ENDPOINT, pskKey);
  return { server: leshan.coapsUrl, pskIdentity: ENDPOINT, pskKey };
}

function thingsToTry({ webUrl }: RunningLeshan): string[] {
  const client = `${webUrl}/api/clients/${ENDPOINT}`;
  const colour = '{"kind":"singleResource","id":5,"type":"STRING","value":"#ff00ff"}';
  return [
    `Leshan:  ${webUrl}   (click "${ENDPOINT}": this unit, over DTLS)`,
    "",
    "Three things to try, there or from another terminal:",
    "  1. Follow the wind: choose Rate, and press OBS beside Sensor Value (/3346/0/5700).",
    `       curl ${client}/3346/0/5700`,
    "  2. Turn the second segment magenta: choose Meter Segment, press W beside the Colour of",
    "     Instance 2 (/26242/2/5), and write #ff00ff. It is lit from 16 knots.",
    `       curl -X PUT -H 'Content-Type: application/json' -d '${colour}' ${client}/26242/2/5`,
    "  3. Make the strip flash: choose Wind Display, and press EXE beside Identify (/26241/0/9).",
    `       curl -X POST ${client}/26241/0/9`,
  ];
}

export async function demo(options: { page?: string }): Promise<never> {
  const interrupted = new AbortController();
  for (const signal of STOP_SIGNALS) process.on(signal, () => interrupted.abort());
  // The agent would take a closed terminal for an order to reload, and run on unseen.
  process.on("SIGHUP", () => process.kill(process.pid, "SIGTERM"));
  const stateDir = await mkdtemp(path.join(tmpdir(), DEMO_FOLDER_PREFIX));
  process.on("exit", () => rmSync(stateDir, { recursive: true, force: true }));
  const file = path.join(stateDir, "config.json");
  await writeFile(file, JSON.stringify(UNIT));
  const own = { endpoint: ENDPOINT, stateDir, page: options.page ?? 0 };
  // A wrong flag is reported before Leshan is fetched.
  // No environment: the demo must never reach for a real server or state folder.
  loadConfig({ file, flags: own, env: {} });

  const leshan = await tryLeshan(interrupted.signal);
  let exitCode = 0;
  try {
    const server = leshan && (await secureFlags(leshan));
    const flags = { ...server, ...own };
    if (!interrupted.signal.aborted) {
      print(
        "",
        ...(leshan ? [...thingsToTry(leshan), ""] : []),
        "The wind is simulated. White marks the gust, and the last two LEDs the direction.",
        "Ctrl-C ends the demo.",
        "",
      );
      exitCode = await new Service({ sources: { file, flags, env: {} } }).run();
    }
  } finally {
    await leshan?.stop();
  }
  process.exit(exitCode);
}
