// The first release does not record what worked under it. Where a new version's driver or source
// fails, that release is run for a moment, without any server, to see whether it does better.
import { readFile } from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { parse } from "jsonc-parser";
import { ignore, replaceFile } from "../../base/index.js";
import { ENTRY_FILE, type Launch, remove, type Working } from "../../firmware/index.js";
import { decodeText, queryStatus, runCommand, StateFile } from "../../host/index.js";
import { withAbsolutePaths } from "../schema/named-files.js";
import { filtered, recordOf } from "../schema/values.js";
import { FileSchema } from "../settings/blocks.js";
import { LEGACY_BLOCKS } from "./legacy/recognise.js";

const ASK_EVERY_MS = 250;
/** A driver that cannot work has said so by then. */
const DRIVER_SECONDS = 2;

/** Other blocks would have it reach a server, take a port, or keep dark by a schedule. */
const KEPT = ["wind", ...LEGACY_BLOCKS];
/** What a server has set, such as the station, but no account. */
const SECTIONS = ["agent.settings", "agent.gateway"];

/** By the launch contract. It ends itself if its parent does. */
const RUN = `
  const [entry, launch, ...args] = process.argv.slice(1);
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(1), 500).unref();
  import(entry)
    .then(({ start }) => start(["", "", ...args], { ...JSON.parse(launch), requestRestart() {} }))
    .finally(() => process.exit(1));`;

/** Of the first release's status. */
interface FirstReleaseStatus {
  readonly uptimeSeconds: number;
  readonly strip: { readonly fault?: string };
  readonly wind: { readonly state?: string; readonly reading?: unknown };
}

export interface PreviousVersionCheck {
  /** The version before, and the copy of its state. */
  readonly root: string;
  readonly savedState: string;
  readonly configFile: string;
  readonly launch: Launch;
  /** Made and removed. */
  readonly folder: string;
  readonly about: Working;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

/** Which of the parts asked about work under the version before. In doubt, they do not. */
export async function checkPreviousVersion(check: PreviousVersionCheck): Promise<Working> {
  const { root, launch, folder, about, timeoutMs, signal } = check;
  const [config, stateDir] = [path.join(folder, "config.json"), path.join(folder, "state")];
  const ended = new AbortController();
  const end = (): void => ended.abort();
  let worked: Working = { driver: false, wind: false };
  let running: Promise<void> | undefined;
  try {
    signal.throwIfAborted();
    signal.addEventListener("abort", end);
    await replaceFile(config, JSON.stringify(await configFor(check)));
    const saved = await StateFile.open(check.savedState);
    const sections = SECTIONS.map((name): [string, unknown] => [name, saved.read(name)]);
    await (await StateFile.open(stateDir)).write(Object.fromEntries(sections));

    const { contract, installRoot, installedVersion } = launch;
    const command = [
      ...[
        process.execPath,
        "--eval",
        RUN,
        `${pathToFileURL(path.join(root, ENTRY_FILE)).href}?slot`,
      ],
      JSON.stringify({ contract, installRoot, installedVersion }),
      ...["run", "--config", config, "--state-dir", stateDir],
    ];
    running = runCommand(command, { timeoutMs, signal: ended.signal }).then(end, end);
    for (;;) {
      await sleep(ASK_EVERY_MS, undefined, { signal: ended.signal });
      const status = (await queryStatus(stateDir).catch(ignore))?.status as
        FirstReleaseStatus | undefined;
      if (!status) continue;
      const hasOpened = status.uptimeSeconds >= DRIVER_SECONDS;
      const { fault } = status.strip;
      worked = {
        driver: about.driver && hasOpened && fault === undefined,
        wind: about.wind && (worked.wind || status.wind.reading !== undefined),
      };
      const knowsDriver = !about.driver || hasOpened || fault !== undefined;
      if (knowsDriver && (!about.wind || status.wind.state !== "blank")) return worked;
    }
  } catch {
    return worked;
  } finally {
    end();
    signal.removeEventListener("abort", end);
    await running;
    await remove(folder).catch(ignore);
  }
}

async function configFor({ configFile, about }: PreviousVersionCheck): Promise<unknown> {
  const written = recordOf(parse(decodeText(await readFile(configFile)).text));
  const directory = path.dirname(configFile);
  const kept = filtered(
    written,
    (block) => KEPT.includes(block) || (block === "strip" && about.driver),
  );
  const oidc = recordOf(kept.oidcGrantToken);
  if (typeof oidc.tokenPath === "string") oidc.tokenPath = path.resolve(directory, oidc.tokenPath);
  const quiet = about.wind ? {} : { wind: { source: "push" } };
  return withAbsolutePaths(FileSchema, { ...kept, ...quiet }, directory);
}
