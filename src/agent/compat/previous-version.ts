// Runs the version before this one for a moment, in a process and a state folder of its own.
import { readFile } from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { parse } from "jsonc-parser";
import { ignore, replaceFile, type Environment } from "../../base/index.js";
import { ENTRY_FILE, remove, type Launch } from "../../firmware/index.js";
import { decodeText, queryStatus, runCommand } from "../../host/index.js";
import { withAbsolutePaths } from "../schema/named-files.js";
import { filtered, recordOf, type JsonObject } from "../schema/values.js";
import { FileSchema } from "../settings/blocks.js";

const ASK_EVERY_MS = 250;

/** By the launch contract. It ends itself if its parent does. */
const RUN = `
  const [entry, launch, ...args] = process.argv.slice(1);
  const parent = process.ppid;
  setInterval(() => process.ppid === parent || process.exit(1), 500).unref();
  import(entry)
    .then(({ start }) => start(["", "", ...args], { ...JSON.parse(launch), requestRestart() {} }))
    .finally(() => process.exit(1));`;

export interface PreviousVersion {
  readonly root: string;
  readonly launch: Launch;
  /** Made and removed. */
  readonly folder: string;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export interface Experiment<Status> {
  /** Fills its state folder, and gives its configuration. */
  prepare(stateDir: string): Promise<object>;
  readonly flags?: readonly string[];
  readonly env?: Environment;
  /** Gets its status again and again, until it returns true. */
  isDone(status: Status): boolean;
}

/** Ends when the experiment is done, the time is up or anything fails. It never rejects. */
export async function runPreviousVersion<Status>(
  { root, launch, folder, timeoutMs, signal }: PreviousVersion,
  experiment: Experiment<Status>,
): Promise<void> {
  const [config, stateDir] = [path.join(folder, "config.json"), path.join(folder, "state")];
  const ended = new AbortController();
  const end = (): void => ended.abort();
  let running: Promise<void> | undefined;
  try {
    signal.throwIfAborted();
    signal.addEventListener("abort", end);
    await remove(folder);
    await replaceFile(config, JSON.stringify(await experiment.prepare(stateDir)));
    const { contract, installRoot, installedVersion } = launch;
    const command = [
      ...[
        process.execPath,
        "--eval",
        RUN,
        `${pathToFileURL(path.join(root, ENTRY_FILE)).href}?slot`,
      ],
      JSON.stringify({ contract, installRoot, installedVersion }),
      ...["run", ...(experiment.flags ?? []), "--config", config, "--state-dir", stateDir],
    ];
    running = runCommand(command, { timeoutMs, env: experiment.env, signal: ended.signal }).then(
      end,
      end,
    );
    for (;;) {
      await sleep(ASK_EVERY_MS, undefined, { signal: ended.signal });
      const status = (await queryStatus(stateDir).catch(ignore))?.status as Status | undefined;
      if (status && experiment.isDone(status)) return;
    }
  } catch {
    // What the experiment has seen so far stands.
  } finally {
    end();
    signal.removeEventListener("abort", end);
    await running;
    await remove(folder).catch(ignore);
  }
}

/** Some blocks of the owner's file, fit to stand in a file in another folder. */
export async function blocksOf(configFile: string, blocks: readonly string[]): Promise<JsonObject> {
  const written = recordOf(parse(decodeText(await readFile(configFile)).text));
  const directory = path.dirname(configFile);
  const kept = filtered(written, (block) => blocks.includes(block));
  const oidc = recordOf(kept.oidcGrantToken);
  if (typeof oidc.tokenPath === "string") oidc.tokenPath = path.resolve(directory, oidc.tokenPath);
  return withAbsolutePaths(FileSchema, kept, directory);
}
