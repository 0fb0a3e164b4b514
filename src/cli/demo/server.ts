// The demo's LwM2M server: Leshan where it can be had, else the embedded one.
import { writeFile } from "node:fs/promises";
import path from "node:path";
import { isRecord, parseJson } from "../../base/index.js";
import { Leshan, loadNodeCoapServers, Rest, unitAt, type RemoteUnit } from "../../fleet/index.js";
import { randomKey } from "../config/draft.js";
import { LeshanError, obtainLeshan, startLeshan, type RunningLeshan } from "../leshan/index.js";
import { print } from "../terminal.js";

export const ENDPOINT = "windstrip-demo";

export interface DemoServer {
  /** The flags of `windstrip run` that lead to it. */
  readonly flags: readonly string[];
  /** One line that says what and where it is. */
  readonly summary: string;
  readonly thingsToTry: readonly string[];
  readonly unit: Pick<RemoteUnit, "read" | "write" | "execute">;
  /** Each Register gives a new one. Undefined while the unit is not registered. */
  registrationId(): Promise<string | undefined>;
  stop(): Promise<void> | void;
}

export interface DemoPlace {
  /** The installation that runs. */
  readonly root: string;
  /** The demo's own folder, which is also the unit's state folder. */
  readonly folder: string;
  /** Aborted when the user ends the demo. */
  readonly signal: AbortSignal;
}

export async function startServer(place: DemoPlace): Promise<DemoServer> {
  try {
    return await withLeshan(place);
  } catch (error) {
    if (place.signal.aborted || !(error instanceof LeshanError)) throw error;
    print("", error.message, "Using the embedded server in Leshan's place.");
    return withEmbeddedServer();
  }
}

async function withLeshan({ root, folder, signal }: DemoPlace): Promise<DemoServer> {
  const [key, keyFile] = [randomKey(), path.join(folder, "psk.key")];
  await writeFile(keyFile, key, { mode: 0o600 });
  const program = await obtainLeshan({ onProgress: print, signal });
  print(`Starting ${program.description}...`);
  const ddf = ["standard", "custom"].map((name) => path.join(root, "objects-ddf", name));
  const leshan = await startLeshan({ program, ddf, signal });
  await leshan.addPsk(ENDPOINT, ENDPOINT, key).catch(async (error: unknown) => {
    await leshan.stop();
    throw error;
  });
  return {
    flags: ["--server", leshan.coapsUrl, "--psk-identity", ENDPOINT, "--psk-key-file", keyFile],
    summary: `Leshan:  ${leshan.webUrl}   (click "${ENDPOINT}": this unit, over DTLS)`,
    thingsToTry: thingsToTryIn(leshan),
    unit: unitAt(new Leshan(new Rest(new URL(leshan.webUrl))), ENDPOINT),
    async registrationId() {
      const client = parseJson((await leshan.request("GET", `/api/clients/${ENDPOINT}`)).body);
      return isRecord(client) ? String(client.registrationId) : undefined;
    },
    stop: () => leshan.stop(),
  };
}

function thingsToTryIn({ webUrl }: RunningLeshan): string[] {
  const client = `${webUrl}/api/clients/${ENDPOINT}`;
  const colour = '{"kind":"singleResource","id":5,"type":"STRING","value":"#ff00ff"}';
  return [
    `Three things to try, at ${webUrl} or from another terminal:`,
    "  1. Follow the wind: choose Rate, and press OBS beside Sensor Value (/3346/0/5700).",
    `       curl ${client}/3346/0/5700`,
    "  2. Turn the second segment magenta: choose Meter Segment, press W beside the Colour of",
    "     Instance 2 (/26242/2/5), and write #ff00ff. It is lit from 16 knots.",
    `       curl -X PUT -H 'Content-Type: application/json' -d '${colour}' ${client}/26242/2/5`,
    "  3. Make the strip flash: choose Wind Display, and press EXE beside Identify (/26241/0/9).",
    `       curl -X POST ${client}/26241/0/9`,
  ];
}

async function withEmbeddedServer(): Promise<DemoServer> {
  const { EmbeddedServer } = await loadNodeCoapServers();
  const server = new EmbeddedServer(ENDPOINT);
  const uri = await server.start();
  return {
    flags: ["--server", uri],
    summary: `Embedded server:  ${uri}   (plain CoAP on this machine, without a web page)`,
    thingsToTry: ["To send requests of your own, over DTLS, run the demo with Leshan."],
    unit: server,
    registrationId: () => Promise.resolve(server.registrationId),
    stop: () => server.stop(),
  };
}
