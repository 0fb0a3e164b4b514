// Shows the three uses of LwM2M, by the same requests whichever server sends them.
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import semver from "semver";
import { systemClock } from "../../base/index.js";
import { describeResult, loadTools } from "../../firmware/index.js";
import {
  Deadline,
  FirmwarePath,
  loadNodeCoapServers,
  ResultValue,
  StateValue,
} from "../../fleet/index.js";
import { ENDPOINT, type DemoPlace, type DemoServer } from "./server.js";

const FIRST_SEGMENT_COLOUR = "/26242/1/5";

const ORANGE = "#ff8000";
/** Time to read a step and look at the strip. */
const PAUSE_MS = 1500;
const STEP_SECONDS = 120;

export interface TourOptions extends DemoPlace {
  readonly server: DemoServer;
  /** The private key whose public half the unit trusts. */
  readonly signingKey: string;
  readonly say: (line: string) => void;
}

export async function tour(options: TourOptions): Promise<void> {
  const { server, say, signal } = options;
  const { unit } = server;
  await until("Register", () => server.registrationId());
  const version = await until("its version", () => unit.read(FirmwarePath.version));
  say(`[1/3] Register: the server knows ${ENDPOINT}, and reads that it runs ${version}.`);
  await sleep(PAUSE_MS, undefined, { signal });

  await unit.write(FIRST_SEGMENT_COLOUR, ORANGE);
  say(`[2/3] Write: ${FIRST_SEGMENT_COLOUR} is now ${ORANGE}, so the first segment is orange.`);
  await sleep(PAUSE_MS, undefined, { signal });

  await download(`${semver.inc(version, "patch")}-demo`, options);
  await install(options);
}

async function download(version: string, options: TourOptions): Promise<void> {
  const { server, say, root, folder, signingKey } = options;
  const { unit } = server;
  const file = path.join(folder, `windstrip-${version}.wsfw`);
  const tools = await loadTools();
  const { manifest } = await tools.pack({ key: signingKey, version, source: root, out: file });
  say(`[3/3] Firmware update: this build is packed as ${version}, signed by ${manifest.keyId}.`);
  const { hostPackage } = await loadNodeCoapServers();
  const host = await hostPackage({ file, host: "127.0.0.1", port: 0 });
  try {
    say(`      The unit pulls ${host.uri}.`);
    await unit.write(FirmwarePath.packageUri, host.uri);
    await until("the download", async () => {
      await hasSucceeded(server);
      return Number(await unit.read(FirmwarePath.state)) === StateValue.downloaded || undefined;
    });
  } finally {
    await host.close();
  }
}

async function install({ server, say }: TourOptions): Promise<void> {
  const before = await server.registrationId();
  say("      It has checked the signature. The server executes Update, and the unit restarts.");
  await server.unit.execute(FirmwarePath.update);
  // A request to the version that is leaving would only time out.
  await until("the new version's Register", async () => {
    const now = await server.registrationId();
    return now === before ? undefined : now;
  });
  await until("the end of its trial", async () => (await hasSucceeded(server)) || undefined);
  const version = await server.unit.read(FirmwarePath.version);
  say(`      Update Result is 1: the unit has passed its trial, and runs ${version}.`);
}

/** Rejects if the update has failed. */
async function hasSucceeded({ unit }: DemoServer): Promise<boolean> {
  const result = Number(await unit.read(FirmwarePath.result));
  if (result === ResultValue.initial || result === ResultValue.succeeded)
    return result === ResultValue.succeeded;
  throw new Error(`${describeResult(result)} (Update Result ${result})`);
}

function until<T>(awaited: string, look: () => Promise<T | undefined>): Promise<T> {
  return new Deadline(systemClock, STEP_SECONDS).until(awaited, look);
}
